id: widra_sum_phase
label: WiDRa Sum Phase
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
    id: exchanges

outputs:
-   domain: message
    id: phases

asserts:
- ${ hasattr(settings, 'link') }

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.sum_phase(self, ${settings})

documentation: |-
    Finds the fine CFO f from the inner bursts, and removes both clocks: Ψ = N·(ψ2 + ψ4 − 2π·f·(t4 − \
    t1)). It runs up to 1.3 s behind.

    Input:
        exchanges: rows of the exchange log.

    Output:
        phases: the same rows with fine_cfo_hz, sum_phase_rad, ftm_range_m and segment.

    Parameters:
        Settings: the ID of a Scenario or Radio Set-up block. It gives the fine CFO's limits.

file_format: 1
