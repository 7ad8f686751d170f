id: widra_log_sink
label: WiDRa Log Sink
category: '[WiDRa]/Results'
flags: [python]

inputs:
-   domain: message
    id: exchanges

templates:
    imports: from widra_sdr.companion import make as widra
    make: widra.log_sink(self)

documentation: |-
    Keeps exchanges in memory. A Python Snippet that runs after the stop finds them as self.ID.log, with \
    an array for each column.

    Input:
        exchanges: rows of the exchange log.

    Output:
        None.

    Parameters:
        None.

file_format: 1
