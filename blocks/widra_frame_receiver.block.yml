id: widra_frame_receiver
label: WiDRa Frame Receiver
category: '[WiDRa]/Frames'
flags: [python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: widra_scenario_0
    hide: part
-   id: ranging_only
    label: Ranging only
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']

inputs:
-   domain: stream
    label: rx
    dtype: complex

outputs:
-   domain: message
    id: heard
    optional: true
-   domain: message
    id: frames
    optional: true
-   domain: message
    id: symbols
    optional: true

asserts:
- ${ hasattr(settings, 'link') }

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.frame_receiver(self, ${settings}, ${ranging_only})

documentation: |-
    Finds and decodes 802.11ax (HE SU) and 802.11a/g frames in a stream, and keeps their time and \
    carrier phase.

    Input:
        rx: complex samples at any level. An rx_time tag sets the clock, and may skip time. Without one, \
    time counts from the first sample.

    Output:
        heard: the good frames, together with how far time has passed, for a Carrier Phase block.
        frames: a PDU of each MAC frame with a good FCS, which it includes, with time_s, cfo_hz, snr_db, \
    csi and tone_hz.
        symbols: a PDU of each frame's equalised data symbols, even if its FCS is bad, with the same \
    keys. A QT GUI Constellation Sink of type Complex Message draws it.

    Parameters:
        Settings: the ID of a Scenario or Radio Set-up block. It gives the bandwidth and the sample \
    rate.
        Ranging only: pass over frames longer than the link's, which could make a station late. Choose \
    Yes inside a station.

file_format: 1
