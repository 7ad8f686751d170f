"""The streaming receiver: samples in, frames and their CSI out."""

import math
from collections import Counter
from collections.abc import Generator

import numpy as np

from widra_sdr.arrays import Complexes
from widra_sdr.errors import InputError
from widra_sdr.phy import mac, payload
from widra_sdr.phy.detector import SPAN_TICKS, STF_PERIOD, find_short_training
from widra_sdr.phy.frame import Frame, Mpdu
from widra_sdr.phy.he_format import signalled_layout
from widra_sdr.phy.legacy_coding import NON_HT_CODES
from widra_sdr.phy.preamble import Training, read_header, read_training
from widra_sdr.phy.signal_fields import LSig, Signalled
from widra_sdr.phy.stream import Stream
from widra_sdr.phy.sync import SEARCH_TICKS, synchronise
from widra_sdr.phy.tones import BANDWIDTHS_MHZ, HE_SIG_A_END, L_LTF_END, L_SIG_END, LEGACY_SYMBOL

# Samples are taken this many at a time, so that the copy stays in the processor's cache.
_PIECE = 1 << 15

# After a false detection the search moves on by this many ticks.
_RETRY_TICKS = 3 * STF_PERIOD

# The latest that a drifting sample clock can push the end of a frame, as a share of its length.
_CLOCK_SLACK = 1e-4

# Each step of reception yields the sample that the stream must reach before it can go on.
Steps = Generator[int, None, None]


class Receiver:
    """Finds and decodes frames in a stream of one sample per 1/bandwidth, however it is cut into pieces.

    Args:
        sample_rate_hz: the true rate of a slowed clock. It only scales the figures in Hz.
        max_frame_samples: longer frames are reported from their header alone, without waiting.

    Attributes:
        counts: "detections", and how each ended: "no long training", "bad L-SIG", "bad HE-SIG-A",
            "other format", "unsupported", "too wide", "too long", "truncated", "bad FCS" or "decoded".
    """

    def __init__(
        self,
        bandwidth_mhz: int = 20,
        sample_rate_hz: float | None = None,
        max_frame_samples: int | None = None,
    ) -> None:
        if bandwidth_mhz not in BANDWIDTHS_MHZ:
            raise InputError(f"bandwidth_mhz must be 20, 40 or 80, not {bandwidth_mhz}")
        if sample_rate_hz is not None and not 0 < sample_rate_hz < math.inf:
            raise InputError(f"sample_rate_hz must be positive, not {sample_rate_hz}")
        self.counts: Counter[str] = Counter()
        self._per_tick = bandwidth_mhz // 20
        self._ticks_per_s = (sample_rate_hz or bandwidth_mhz * 1e6) / self._per_tick
        self._max_frame_samples = max_frame_samples or math.inf
        self._stream = Stream()
        self._frames: list[Frame] = []
        self._restart(0)

    @property
    def settled_sample(self) -> int:
        """Every frame that starts before this sample has been reported."""
        return max(self._origin, self._position - (SEARCH_TICKS + 2) * self._per_tick)

    def feed(self, samples: Complexes) -> list[Frame]:
        """Take the next samples, and return the frames that they complete."""
        for first in range(0, len(samples), _PIECE):
            self._stream.append(samples[first : first + _PIECE], keep_from=self.settled_sample)
            while self._awaited <= self._stream.end:
                self._awaited = next(self._steps)
        return self._take_frames()

    def skip_to(self, sample: int) -> list[Frame]:
        """End the stream here, return what it still held, and give the next sample the number `sample`."""
        while self._position + SPAN_TICKS * self._per_tick <= self._stream.end:
            next(self._steps)
        self._restart(int(sample))
        return self._take_frames()

    def flush(self) -> list[Frame]:
        """End the stream, and return what it still held. A frame cut short is reported as far as it goes."""
        return self.skip_to(self._stream.end)

    def _restart(self, sample: int) -> None:
        self._stream.restart(sample)
        self._origin = self._position = self._awaited = sample
        self._steps = self._search()

    def _take_frames(self) -> list[Frame]:
        frames, self._frames = self._frames, []
        return frames

    def _search(self) -> Steps:
        stream, per_tick = self._stream, self._per_tick
        while True:
            yield self._position + SPAN_TICKS * per_tick
            parts = stream.samples[self._position - stream.first :].view(np.float32)
            offset, found, rad_per_sample = find_short_training(parts, STF_PERIOD * per_tick)
            self._position += offset
            if found:
                self.counts["detections"] += 1
                yield from self._read_preamble(rad_per_sample)

    def _read_preamble(self, rad_per_sample: float) -> Steps:
        stream, per_tick = self._stream, self._per_tick
        yield self._position + (SEARCH_TICKS + L_LTF_END) * per_tick
        lock = synchronise(stream, per_tick, self._position, rad_per_sample)
        if lock is None:
            return self._give_up("no long training")
        yield lock.start + L_SIG_END * per_tick
        training = read_training(lock)
        header, header_end = read_header(training), lock.start + HE_SIG_A_END * per_tick
        if header and header[0].rate_mbps == 6 and stream.end < header_end:
            yield header_end
            header = read_header(training)
        if header is None:
            return self._give_up("bad L-SIG")
        yield from self._read_payload(training, *header)

    def _give_up(self, reason: str) -> None:
        self.counts[reason] += 1
        self._position += _RETRY_TICKS * self._per_tick

    def _read_payload(self, training: Training, l_sig: LSig, signalled: Signalled) -> Steps:
        start, per_tick = training.lock.start, self._per_tick
        layout = signalled.he_sig_a and signalled_layout(l_sig.length, signalled.he_sig_a)
        legacy_ticks = L_SIG_END + LEGACY_SYMBOL * NON_HT_CODES[l_sig.rate_mbps].symbols(l_sig.length)
        duration = (layout.duration_ticks if layout else legacy_ticks) * per_tick
        data_end = start + (layout.data_end_ticks if layout else legacy_ticks) * per_tick
        psdu: bytes | None = None
        mpdus: tuple[Mpdu, ...] = ()
        if outcome := self._reason_to_skip(signalled, layout is not None, duration):
            sounding = payload.legacy_sounding(training, signalled.format)
        else:
            yield data_end + int(_CLOCK_SLACK * duration)
            psdu, sounding = (
                payload.read_he(training, layout) if layout else payload.read_non_ht(training, l_sig)
            )
            mpdus = mac.split_ampdu(psdu) if layout else (mac.check_mpdu(psdu),)
            intact = all(mpdu.fcs_ok for mpdu in mpdus) if mpdus else not psdu
            outcome = "decoded" if intact else "bad FCS"
            if data_end - STF_PERIOD * per_tick > self._stream.end and not (intact and mpdus):
                outcome, psdu, mpdus = "truncated", None, tuple(mpdu for mpdu in mpdus if mpdu.fcs_ok)
                sounding = payload.legacy_sounding(training, signalled.format)
        self.counts[outcome] += 1
        self._frames.append(self._frame(training, l_sig, signalled, sounding, duration, psdu, mpdus))
        # The length may be wrong, and hide other frames. So skip only what a good FCS vouches for.
        vouched = int((data_end - start) * _verified_share(psdu, mpdus))
        self._position = start + max(vouched, L_SIG_END * per_tick)

    def _reason_to_skip(self, signalled: Signalled, has_layout: bool, duration: int) -> str | None:
        if signalled.format == "he-su":
            if signalled.he_sig_a is None:
                return "bad HE-SIG-A"
            if not has_layout:
                return "unsupported"
            if signalled.he_sig_a.bandwidth_mhz > 20 * self._per_tick:
                return "too wide"
        elif signalled.format != "non-ht":
            return "other format"
        return "too long" if duration > self._max_frame_samples else None

    def _frame(
        self,
        training: Training,
        l_sig: LSig,
        signalled: Signalled,
        sounding: payload.Sounding,
        duration: int,
        psdu: bytes | None,
        mpdus: tuple[Mpdu, ...],
    ) -> Frame:
        hz_per_rad = self._ticks_per_s / (2 * np.pi)
        return Frame(
            start_sample=sounding.lock.start + sounding.delay_ticks * self._per_tick,
            duration_samples=duration,
            format=signalled.format,
            bandwidth_mhz=signalled.bandwidth_mhz or training.plan.bandwidth_mhz,
            mcs=signalled.mcs,
            cfo_hz=sounding.lock.cfo * hz_per_rad,
            snr_db=10 * math.log10(sounding.snr),
            psdu=psdu,
            mpdus=mpdus,
            csi=sounding.csi,
            tones=sounding.tones,
            tone_spacing_hz=self._ticks_per_s / sounding.period,
            rate_mbps=l_sig.rate_mbps if signalled.format == "non-ht" else None,
            he_sig_a=signalled.he_sig_a,
            channel_offset_hz=sounding.lock.centre * hz_per_rad,
        )


def _verified_share(psdu: bytes | None, mpdus: tuple[Mpdu, ...]) -> float:
    verified = sum(len(mpdu.octets) + mac.DELIMITER_OCTETS for mpdu in mpdus if mpdu.fcs_ok)
    return min(1.0, verified / len(psdu)) if psdu else 0.0
