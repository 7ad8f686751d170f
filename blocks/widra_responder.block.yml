id: widra_responder
label: WiDRa Responder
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
    make: widra.responder(self, ${settings})

documentation: |-
    The responder's protocol alone. It answers each request one SIFS after its end, for as long as it is \
    asked.

    Input:
        measured: from a Carrier Phase block.

    Output:
        trains: frames to send and their times, for a Modulator.
        exchanges: rows of the exchange log, with this station's CSI, four times a second.
        csi: the time and CSI of each frame heard from the other station, for a CSI Join.

    Parameters:
        Settings: the ID of a Scenario or Radio Set-up block. It gives the link and the schedule.

file_format: 1
