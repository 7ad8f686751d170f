id: widra_scenario
label: WiDRa Scenario
category: '[WiDRa]/Settings'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: file
    label: File
    dtype: file_open
    hide: ${ 'part' if file in (None, '') else 'none' }
-   id: duration_s
    label: Duration (s)
    dtype: raw
    hide: ${ 'part' if duration_s in (None, '') else 'none' }
-   id: seed
    label: Seed
    dtype: raw
    hide: ${ 'part' if seed in (None, '') else 'none' }
-   id: speed_m_s
    label: Speed (m/s)
    dtype: raw
    hide: ${ 'part' if speed_m_s in (None, '') else 'none' }
-   id: snr_db
    label: SNR (dB)
    dtype: raw
    hide: ${ 'part' if snr_db in (None, '') else 'none' }
-   id: rician_k
    label: Rician K
    dtype: raw
    hide: ${ 'part' if rician_k in (None, '') else 'none' }
-   id: bandwidth_mhz
    label: Bandwidth (MHz)
    dtype: raw
    hide: ${ 'part' if bandwidth_mhz in (None, '') else 'none' }
-   id: method
    label: Method
    dtype: string
    options: ['', plain, robust, tracker]
    hide: ${ 'part' if method in (None, '') else 'none' }
-   id: overrides
    label: Other keys
    dtype: raw
    default: '{}'
    hide: part

value: |-
    ${ widra.scenario(file, {
        "duration_s": duration_s,
        "seed": seed,
        "motion.speed_m_s": speed_m_s,
        "channel.snr_db": snr_db,
        "channel.rician_k": rician_k,
        "link.bandwidth_mhz": bandwidth_mhz,
        "estimator.method": method,
    }, overrides) }

templates:
    imports: from widra_sdr.companion import make as widra
    var_make: |-
        self.${id} = ${id} = widra.settings(self, widra.scenario, ${file}, {
            "duration_s": ${duration_s or None},
            "seed": ${seed or None},
            "motion.speed_m_s": ${speed_m_s or None},
            "channel.snr_db": ${snr_db or None},
            "channel.rician_k": ${rician_k or None},
            "link.bandwidth_mhz": ${bandwidth_mhz or None},
            "estimator.method": ${method},
        }, ${overrides or None})
    callbacks:
    - |-
        widra.revise(self.set_${id}, widra.scenario, ${file}, {
            "duration_s": ${duration_s or None},
            "seed": ${seed or None},
            "motion.speed_m_s": ${speed_m_s or None},
            "channel.snr_db": ${snr_db or None},
            "channel.rician_k": ${rician_k or None},
            "link.bandwidth_mhz": ${bandwidth_mhz or None},
            "estimator.method": ${method},
        }, ${overrides or None})

documentation: |-
    The settings of an emulated run, which all the other WiDRa blocks share. Give its ID as their \
    Settings.

    A blank field keeps the file's value, or else the default: 30 s in the paper's room at 0.1 m/s, 30 \
    dB and κ = 1000. The keys are those of a scenario file (docs/scenarios.md). While the flowgraph \
    runs, a slider may change the speed of a walk and any key of [channel], [initiator] and [responder].

    Input:
        None.

    Output:
        None.

    Parameters:
        File: a scenario to start from. It may be blank.
        Duration (s): simulated time, up to 86400.
        Seed: one seed gives one result.
        Speed (m/s): the responder's.
        SNR (dB): per tone.
        Rician K: power of the direct path over all reflections, linear.
        Bandwidth (MHz): 20, 40 or 80.
        Method: tracker (the default), or the paper's plain or robust.
        Other keys: any other settings, as a dict of dotted keys, such as {"responder.ppm": 20}. These \
    are applied last.

file_format: 1
