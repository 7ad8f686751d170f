id: widra_csi_trace
label: WiDRa CSI Trace
category: '[WiDRa]/Results'
flags: [python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: widra_scenario_0
    hide: part
-   id: quantity
    label: Quantity
    dtype: enum
    default: magnitude_db
    options: [magnitude_db, phase_deg]
    option_labels: [Magnitude (dB), Phase (degrees)]

inputs:
-   domain: message
    id: csi

outputs:
-   domain: stream
    label: out
    dtype: float
    vlen: 256

asserts:
- ${ hasattr(settings, 'link') }

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.csi_trace(self, ${settings}, "${quantity}")

documentation: |-
    The latest CSI across the band, for a QT GUI Vector Sink. Give the sink a Vector Size of 256, an \
    X-Axis Start Value of −rate/2 and a Step Value of rate/256.

    Input:
        csi: a receiver's frames or symbols, or a station's exchanges. On radios use exchanges, because \
    a receiver also hears its own station.

    Output:
        out: vectors of 256 floats. Unused tones are bridged.

    Parameters:
        Settings: the ID of a Scenario or Radio Set-up block. It gives the sample rate.
        Quantity: the magnitude, or the phase with its common part taken out.

file_format: 1
