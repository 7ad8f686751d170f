id: widra_initiator
label: WiDRa Initiator
category: '[WiDRa]/Station parts'
flags: [python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: widra_scenario_0
    hide: part

inputs:
-   domain: message
    id: measured

outputs:
-   domain: message
    id: trains
-   domain: message
    id: exchanges
    optional: true
-   domain: message
    id: csi
    optional: true

asserts:
- ${ hasattr(settings, 'link') }

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.initiator(self, ${settings})

documentation: |-
    The initiator's protocol alone. It sends requests on schedule, and pairs its measurements with the \
    responder's.

    Input:
        measured: from a Carrier Phase block.

    Output:
        trains: frames to send and their times, for a Modulator.
        exchanges: rows of the exchange log, with this station's CSI, four times a second.
        csi: the time and CSI of each frame heard from the other station, for a CSI Join.

    Parameters:
        Settings: the ID of a Scenario or Radio Set-up block. It gives the link, the schedule and the \
    duration. The flowgraph stops when the initiator has finished.

file_format: 1
