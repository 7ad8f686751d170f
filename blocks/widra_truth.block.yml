id: widra_truth
label: WiDRa Truth
category: '[WiDRa]/Air'
flags: [python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: widra_scenario_0
    hide: part

inputs:
-   domain: message
    id: exchanges

outputs:
-   domain: message
    id: labelled

asserts:
- ${ hasattr(settings, 'channel') }

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.truth(self, ${settings})

documentation: |-
    Adds the Emulator's true range to each exchange, so that a run can be scored. Estimators carry that \
    column through without looking at it.

    Input:
        exchanges: from the initiator, or from a CSI Join.

    Output:
        labelled: the same rows, with true_range_m.

    Parameters:
        Settings: the ID of the Scenario block that the Emulator uses.

file_format: 1
