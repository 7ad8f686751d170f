"""Receivers as flowgraphs that read a file: stock blocks alone, gr-ieee802-11, and our block."""

import importlib.util
from pathlib import Path
from typing import Any

from gnuradio import blocks, fft, gr

from widra_sdr.blocks.base import STREAM_BUFFER_SAMPLES
from widra_sdr.blocks.frame_receiver import FrameReceiver
from widra_sdr.protocol.link import LinkSettings

HAS_PEER = importlib.util.find_spec("ieee802_11") is not None

# The settings of the peer's own example receiver.
_PEER_THRESHOLD = 0.56
_PEER_SYNC_LENGTH = 320


def run_front_end(path: Path) -> None:
    """Only the stock blocks with which the peer detects a short training field."""
    graph = gr.top_block()
    _, _, score = _front_end(graph, blocks.file_source(gr.sizeof_gr_complex, str(path)))
    graph.connect(score, blocks.null_sink(gr.sizeof_float))
    graph.run()


def run_peer(path: Path) -> int:
    """The whole of gr-ieee802-11's receiver. Returns the frames with a good FCS."""
    import ieee802_11

    graph = gr.top_block()
    short, long = ieee802_11.sync_short(_PEER_THRESHOLD, 2), ieee802_11.sync_long(_PEER_SYNC_LENGTH)
    for port, block in enumerate(_front_end(graph, blocks.file_source(gr.sizeof_gr_complex, str(path)))):
        graph.connect(block, (short, port))
    graph.connect(short, blocks.delay(gr.sizeof_gr_complex, _PEER_SYNC_LENGTH), (long, 1))
    decoder, store = ieee802_11.decode_mac(), blocks.message_debug()
    graph.connect(
        short,
        long,
        blocks.stream_to_vector(gr.sizeof_gr_complex, 64),
        fft.fft_vcc(64, True, fft.window.rectangular(64), True),
        ieee802_11.frame_equalizer(ieee802_11.LS, 5.2e9, 20e6, False, False),
        decoder,
    )
    graph.msg_connect(decoder, "out", store, "store")
    graph.run()
    return store.num_messages()


def run_block(path: Path) -> int:
    """Our receiver block. Returns the frames with a good FCS."""
    graph, source = gr.top_block(), blocks.file_source(gr.sizeof_gr_complex, str(path))
    source.set_min_output_buffer(0, STREAM_BUFFER_SAMPLES)  # without a port, GNU Radio logs the call
    receiver, store = FrameReceiver(LinkSettings()), blocks.message_debug()
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "frames", store, "store")
    graph.run()
    return store.num_messages()


def _front_end(graph: Any, source: Any) -> tuple[Any, Any, Any]:
    """The blocks that give the delayed samples, their correlation, and its share of the power."""
    delayed, product = blocks.delay(gr.sizeof_gr_complex, 16), blocks.multiply_cc()
    correlation, score = blocks.moving_average_cc(48, 1, 4000), blocks.divide_ff()
    graph.connect(source, product, correlation, blocks.complex_to_mag(), score)
    graph.connect(source, delayed, blocks.conjugate_cc(), (product, 1))
    graph.connect(source, blocks.complex_to_mag_squared(), blocks.moving_average_ff(64, 1, 4000), (score, 1))
    return delayed, correlation, score
