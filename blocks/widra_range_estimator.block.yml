id: widra_range_estimator
label: WiDRa Range Estimator
category: '[WiDRa]/Ranging'
flags: [python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: widra_scenario_0
    hide: part

inputs:
-   domain: message
    id: phases

outputs:
-   domain: message
    id: ranges
    optional: true

asserts:
- ${ hasattr(settings, 'link') }

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.range_estimator(self, ${settings})

documentation: |-
    Follows the sum phase through its whole cycles, and gives the change in range since the first \
    exchange. The tracker adds up to 0.69 s of delay, robust 0.25 s and plain none.

    Input:
        phases: from a Sum Phase block.

    Output:
        ranges: rows of range.csv.

    Parameters:
        Settings: the ID of a Scenario or Radio Set-up block. It gives the method.

file_format: 1
