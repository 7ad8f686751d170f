id: widra_modulator
label: WiDRa Modulator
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
    id: trains

outputs:
-   domain: message
    id: bursts

asserts:
- ${ hasattr(settings, 'link') }

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.modulator(self, ${settings})

documentation: |-
    Turns a station's frames into timed bursts of samples.

    Input:
        trains: from an Initiator or Responder.

    Output:
        bursts: PDUs of complex samples at unit power, each with its tx_time and with quiet_until_s, \
    before which no later burst will start. A PDU with no samples carries only that.

    Parameters:
        Settings: the ID of a Scenario or Radio Set-up block. It gives the frames' format and the sample \
    rate.

file_format: 1
