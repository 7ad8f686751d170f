"""What initiator and responder share: opening exchanges, measuring them, and trading the results.

A station is a state machine in its own clock. It learns the time only from `receive` and `advance`, and acts
on events in the order of their times, so its behaviour does not depend on how often it is called.
"""

import math
import random
from abc import ABC, abstractmethod
from collections import Counter, deque
from dataclasses import dataclass

from widra_sdr.protocol.backlog import Backlog
from widra_sdr.protocol.body import ACK_SPAN, BROADCAST, MAX_AGE, Codec, Message, Record
from widra_sdr.protocol.echo import Echo
from widra_sdr.protocol.link import LinkSettings, StationSettings
from widra_sdr.protocol.pairing import Pairing
from widra_sdr.protocol.reception import Reception
from widra_sdr.protocol.schedule import SEEDS, Schedule, ScheduleSettings
from widra_sdr.protocol.train import Train

_PEER_SILENCE_STEPS = 4
_DRAIN_STEPS = 60
_MOST_LEAD_STEPS = 12  # further ahead, a request's acknowledgements would be too old to be of use


@dataclass
class _OpenExchange:
    """From queueing our frame until both frames have had time to be heard."""

    queued_s: float
    epoch: int
    heard: Reception | None = None
    echo: Reception | None = None
    measured: bool = True


class Station(ABC):
    """One end of a link.

    Args:
        duration_s: how long to measure before draining the backlog and finishing.
        seed: fixes the station's address and schedule. On radios leave it out: a fresh address is how the
            peer sees a restart.

    Attributes:
        now_s: every frame that started before this has been received.
        losses: exchanges that came to nothing, by reason.
        ignored: frames that were not acted on, by reason.
        latest: the last frame heard from the peer.
    """

    is_initiator: bool

    def __init__(
        self,
        link: LinkSettings,
        schedule: ScheduleSettings,
        settings: StationSettings,
        duration_s: float = math.inf,
        seed: int | None = None,
    ) -> None:
        draw = random.Random(None if seed is None else 2 * seed + self.is_initiator)
        self.address = b"\x02" + draw.randbytes(5)
        self.now_s = -math.inf
        self.losses: Counter[str] = Counter()
        self.ignored: Counter[str] = Counter()
        self.latest: Reception | None = None
        self.finished = False
        self.echo = Echo(link, settings)
        self.pairing = Pairing(link, self.is_initiator, self.losses)

        self._link = link
        self._schedule_settings = schedule
        self._schedule = Schedule(schedule, link, draw.randrange(SEEDS) if seed is None else seed)
        self._codec = Codec(link, self._schedule.seq_modulus)
        # A frame is known only once it has ended, so even an instant host decides a whole exchange ahead.
        self._lead_s = self._least_lead_s = settings.host_latency_s + 2 * link.turnaround_s
        if self.is_initiator and not settings.host_latency_s:
            self._lead_s += min(settings.request_lead_s, _MOST_LEAD_STEPS * schedule.step_s)
        self._duration_s = duration_s
        self._origin_s = self._stop_s = math.inf
        self._outbox: list[Train] = []
        self._open: dict[int, _OpenExchange] = {}
        self._backlog = Backlog()
        self._epoch = 0
        self._peer = BROADCAST
        self._peer_frames: deque[int] = deque(maxlen=ACK_SPAN)
        self._peer_clock_s = 0.0
        self._next_seq = 0

    @property
    @abstractmethod
    def quiet_until_s(self) -> float:
        """A promise: apart from the trains already handed over, nothing will be sent before this."""

    @property
    def elapsed_s(self) -> float:
        """How much of its duration has passed."""
        return max(self.now_s - self._origin_s, 0.0)

    def receive(self, frame: Reception) -> None:
        """Act on a frame. Frames must come in the order they started."""
        self.advance(frame.time_s)
        message = self._codec.decode(frame.mpdu, self._next_seq, self._peer_clock_s)
        if message is None:
            self.ignored["not a frame of this network"] += 1
        elif message.sender == self.address:
            self._hear_echo(message.seq, frame)
        elif reason := self._reason_to_ignore(message, frame):
            self.ignored[reason] += 1
        elif not self.finished:
            self._hear_peer(message, frame)

    def advance(self, now_s: float) -> None:
        """Let time pass: every frame that started before `now_s` has been received."""
        if self._origin_s == math.inf:
            # On a grid, so that the size of the first chunk of samples does not move the whole run.
            self._origin_s = self._link.on_sample((now_s // self._least_lead_s + 2) * self._least_lead_s)
            self._stop_s = min(self._stop_s, self._origin_s + self._duration_s)
        self.now_s = max(self.now_s, now_s)
        while not self.finished and (due_s := self._next_due_s()) <= self.now_s:
            self._catch_up(due_s)
            if not self.finished:
                self._send_train()
        self._catch_up(self.now_s)

    def break_reference(self) -> None:
        """The radio's phase or sample count may have jumped: what follows is a new segment."""
        self._new_epoch()
        self.echo.note_break()

    def stop_measuring(self) -> None:
        """Cut the run short. The station still drains its backlog."""
        self._stop_s = min(self._stop_s, max(self.now_s, 0.0))

    def finish(self) -> None:
        """Fall silent at once, and release every exchange that is complete."""
        self.finished = True
        self.pairing.close()

    def take_trains(self) -> list[Train]:
        """What has become ready to queue on the radio."""
        trains, self._outbox = self._outbox, []
        return trains

    @abstractmethod
    def _next_train_s(self) -> float:
        """When the next train should leave; infinite if none is planned."""

    @abstractmethod
    def _send_train(self) -> None:
        """Send that train, or pass over it."""

    @abstractmethod
    def _is_for_us(self, message: Message) -> bool:
        """Whether a peer could have sent this."""

    def _follow(self, message: Message, frame: Reception) -> None:  # noqa: B027
        """A role's own reaction to a frame from its peer."""

    def _next_due_s(self) -> float:
        """Closing frames are queued as late as can be, so that none is left over when the run ends."""
        start_s = self._next_train_s()
        return start_s - (self._lead_s if start_s < self._stop_s else self._least_lead_s)

    def _new_epoch(self) -> None:
        self._epoch += 1

    def _reason_to_ignore(self, message: Message, frame: Reception) -> str | None:
        if not self._is_for_us(message):
            return "meant for another station"
        if message.sender == self._peer:
            return "duplicate" if message.seq <= self._peer_frames[-1] else None
        silence_s = frame.time_s - self.latest.time_s if self.latest else math.inf
        if silence_s < _PEER_SILENCE_STEPS * self._schedule_settings.step_s:
            return "from a third station"
        return None

    def _hear_peer(self, message: Message, frame: Reception) -> None:
        if message.sender != self._peer:
            self._change_peer(message)
        self.latest = frame
        self._peer_frames.append(message.seq)
        self._follow(message, frame)
        if exchange := self._open.get(message.seq):
            self._note_epoch(exchange)
            exchange.heard = frame
            exchange.measured &= not message.closing
        # What is addressed to another station is about exchanges with that one.
        records = message.records if message.recipient == self.address else {}
        if message.recipient == self.address:
            self._backlog.acknowledge(message.heard)
        self.pairing.add_theirs(records, message.oldest)
        self._peer_clock_s = max((record.heard_s for record in records.values()), default=self._peer_clock_s)

    def _change_peer(self, message: Message) -> None:
        """Nothing measured with the old peer may reach the new one."""
        self.pairing.close()
        self._backlog = Backlog()
        self._peer = message.sender
        self._peer_frames.clear()
        self._peer_clock_s = 0.0

    def _hear_echo(self, seq: int, frame: Reception) -> None:
        if not self.echo.is_usable(seq, frame) or self.echo.is_stray(seq, frame):
            return
        if self.echo.hear(seq, frame):
            self._new_epoch()
        if exchange := self._open.get(seq):
            self._note_epoch(exchange)
            exchange.echo = frame

    def _note_epoch(self, exchange: _OpenExchange) -> None:
        """A break matters to an exchange only once the first of its frames has been heard."""
        if exchange.heard is None and exchange.echo is None:
            exchange.epoch = self._epoch

    def _send(self, times_s: dict[int, float]) -> None:
        """Queue these frames, by number, as one train, and open their exchanges."""
        train = []
        for seq, time_s in times_s.items():
            closing = time_s >= self._stop_s
            self._open[seq] = _OpenExchange(time_s, self._epoch, measured=not closing)
            self.echo.expect(seq, time_s)
            train.append((time_s, self._codec.encode(self._compose(seq, closing))))
        self._outbox.append(train)

    def _compose(self, seq: int, closing: bool) -> Message:
        records = self._backlog.load(seq, self._codec.records_per_frame)
        return Message(
            is_request=self.is_initiator,
            sender=self.address,
            recipient=self._peer,
            seq=seq,
            seed=self._schedule.seed,
            closing=closing,
            heard=frozenset(self._peer_frames),
            oldest=max(min([*self._backlog.numbers, *self._open]), seq - MAX_AGE),
            records=records,
        )

    def _catch_up(self, now_s: float) -> None:
        """Settle the exchanges whose frames have passed by `now_s`, and finish if that was the last."""
        wait_s = self.echo.delay_s + self._link.turnaround_s + self._link.frame_s
        for seq, exchange in list(self._open.items()):
            if exchange.queued_s + wait_s > now_s:
                break
            del self._open[seq]
            if exchange.measured and (reason := self._settle(seq, exchange)):
                self.losses[reason] += 1
        if now_s >= self._stop_s and not self.finished:
            owed = self._backlog or self.pairing.waiting or any(e.measured for e in self._open.values())
            if not owed or now_s > self._stop_s + _DRAIN_STEPS * self._schedule_settings.step_s:
                self.finish()

    def _settle(self, seq: int, exchange: _OpenExchange) -> str | None:
        """Make this station's record of an exchange, or say why there is none."""
        heard, echo = exchange.heard, exchange.echo
        if self.echo.in_use and echo is None:
            if self.echo.miss(seq):
                self._new_epoch()
            return "own frame not heard"
        if heard is None:
            return "no response heard" if self.is_initiator else "no request heard"
        if exchange.epoch != self._epoch:
            return "break in the phase reference"
        sent_s = echo.time_s if echo else exchange.queued_s + self.echo.delay_s
        turnaround_s = (heard.time_s - sent_s) * (1 if self.is_initiator else -1)
        # Unknown pipeline delays are far less than half a frame; a repeated or late frame is off by more.
        if abs(turnaround_s - self._link.turnaround_s) > self._link.frame_s / 2:
            return "mistimed frame"
        echo_phase_rad = echo.phase_rad if echo else 0.0
        record = Record(sent_s, heard.time_s, heard.phase_rad, heard.magnitude, echo_phase_rad, self._epoch)
        self._backlog.add(seq, record)
        self.pairing.add_own(seq, record, heard)
        return None
