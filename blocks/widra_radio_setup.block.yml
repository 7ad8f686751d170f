id: widra_radio_setup
label: WiDRa Radio Set-up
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
-   id: carrier_hz
    label: Carrier (Hz)
    dtype: raw
    hide: ${ 'part' if carrier_hz in (None, '') else 'none' }
-   id: sample_rate_hz
    label: Sample rate (Hz)
    dtype: raw
    hide: ${ 'part' if sample_rate_hz in (None, '') else 'none' }
-   id: host_latency_s
    label: Host latency (s)
    dtype: raw
    hide: ${ 'part' if host_latency_s in (None, '') else 'none' }
-   id: method
    label: Method
    dtype: string
    options: ['', plain, robust, tracker]
    hide: ${ 'part' if method in (None, '') else 'none' }
-   id: initiator_device
    label: Initiator device
    dtype: string
    hide: ${ 'none' if initiator_device else 'part' }
    category: Initiator
-   id: initiator_address
    label: Address
    dtype: string
    hide: part
    category: Initiator
-   id: initiator_tx_gain_db
    label: TX gain (dB)
    dtype: raw
    hide: part
    category: Initiator
-   id: initiator_rx_gain_db
    label: RX gain (dB)
    dtype: raw
    hide: part
    category: Initiator
-   id: responder_device
    label: Responder device
    dtype: string
    hide: ${ 'none' if responder_device else 'part' }
    category: Responder
-   id: responder_address
    label: Address
    dtype: string
    hide: part
    category: Responder
-   id: responder_tx_gain_db
    label: TX gain (dB)
    dtype: raw
    hide: part
    category: Responder
-   id: responder_rx_gain_db
    label: RX gain (dB)
    dtype: raw
    hide: part
    category: Responder
-   id: overrides
    label: Other keys
    dtype: raw
    default: '{}'
    hide: part

value: |-
    ${ widra.radio_setup(file, {
        "duration_s": duration_s,
        "link.carrier_hz": carrier_hz,
        "link.sample_rate_hz": sample_rate_hz,
        "station.host_latency_s": host_latency_s,
        "estimator.method": method,
        "initiator.device": initiator_device,
        "initiator.address": initiator_address,
        "initiator.tx_gain_db": initiator_tx_gain_db,
        "initiator.rx_gain_db": initiator_rx_gain_db,
        "responder.device": responder_device,
        "responder.address": responder_address,
        "responder.tx_gain_db": responder_tx_gain_db,
        "responder.rx_gain_db": responder_rx_gain_db,
    }, overrides) }

templates:
    imports: from widra_sdr.companion import make as widra
    var_make: |-
        self.${id} = ${id} = widra.settings(self, widra.radio_setup, ${file}, {
            "duration_s": ${duration_s or None},
            "link.carrier_hz": ${carrier_hz or None},
            "link.sample_rate_hz": ${sample_rate_hz or None},
            "station.host_latency_s": ${host_latency_s or None},
            "estimator.method": ${method},
            "initiator.device": ${initiator_device},
            "initiator.address": ${initiator_address},
            "initiator.tx_gain_db": ${initiator_tx_gain_db or None},
            "initiator.rx_gain_db": ${initiator_rx_gain_db or None},
            "responder.device": ${responder_device},
            "responder.address": ${responder_address},
            "responder.tx_gain_db": ${responder_tx_gain_db or None},
            "responder.rx_gain_db": ${responder_rx_gain_db or None},
        }, ${overrides or None})

documentation: |-
    The settings of a run on radios, which all the other WiDRa blocks share. Give its ID as their \
    Settings.

    Choose a hardware config as the File, or fill in the tab of each station that this host runs. A \
    blank field keeps the file's value, or else the default. The keys are those of a hardware config \
    (docs/radios.md: read it before you transmit). Nothing here can change while the flowgraph runs.

    Input:
        None.

    Output:
        None.

    Parameters:
        File: a hardware config to start from. It may be blank.
        Duration (s): how long the initiator measures. Without one, it runs until it is stopped.
        Carrier (Hz): the stations do not listen before they talk.
        Sample rate (Hz): below the bandwidth, the same frames run on a slower clock.
        Host latency (s): how far ahead frames are queued. Raise it if bursts are late.
        Method: tracker (the default), or the paper's plain or robust.
        Device: b2xx, x3x0, bladerf, lime, lime_mini, soapy, pluto or ad936x.
        Address: SoapySDR arguments, such as driver=uhd,serial=31A7F2C, or a libiio URI, such as \
    ip:192.168.2.1.
        TX gain (dB): on the driver's own scale. Start low.
        RX gain (dB): on the driver's own scale.
        Other keys: any other settings, as a dict of dotted keys, such as {"initiator.tx_antenna": \
    "TX/RX"}. These are applied last.

file_format: 1
