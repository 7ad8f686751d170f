id: widra_carrier_phase
label: WiDRa Carrier Phase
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
    id: heard

outputs:
-   domain: message
    id: measured

asserts:
- ${ hasattr(settings, 'link') }

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.carrier_phase(self, ${settings})

documentation: |-
    Finds the strongest path in each frame's CSI, and measures its time of arrival and its carrier phase \
    ψ.

    Input:
        heard: from a Frame Receiver.

    Output:
        measured: the same frames with phase_rad and magnitude, and time_s refined, for an Initiator or \
    Responder.

    Parameters:
        Settings: the ID of a Scenario or Radio Set-up block. It gives estimator.delay_estimator.

file_format: 1
