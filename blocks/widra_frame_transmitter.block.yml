id: widra_frame_transmitter
label: WiDRa Frame Transmitter
category: '[WiDRa]/Frames'
flags: [python, throttle]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: widra_scenario_0
    hide: part

inputs:
-   domain: message
    id: mpdus

outputs:
-   domain: stream
    label: tx
    dtype: complex

asserts:
- ${ hasattr(settings, 'link') }

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.frame_transmitter(self, ${settings})

documentation: |-
    Turns each PDU into one 802.11ax (HE SU) frame in a plain stream, for stock blocks such as the \
    Channel Model. It keeps no time, so it cannot range: stations use the Modulator.

    Input:
        mpdus: PDUs of octets, each a MAC frame. The FCS is added.

    Output:
        tx: each frame at unit power, with a SIFS of zeros before it and another after. There are no \
    samples between one PDU and the next, so no Throttle is needed.

    Parameters:
        Settings: the ID of a Scenario or Radio Set-up block. It gives the bandwidth and link.mcs.

file_format: 1
