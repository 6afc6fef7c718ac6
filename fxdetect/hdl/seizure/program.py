"""The whole program: start-up, each frame, and the end of each step."""

from fxdetect.fixed.interval import Interval
from fxdetect.hdl.assembler import Program
from fxdetect.hdl.instructions import Label
from fxdetect.hdl.operands import ACC, Constant, Destination, Output, Parameter, Word, by_channel
from fxdetect.hdl.seizure.guard import Guard
from fxdetect.hdl.seizure.ratio import Ratio
from fxdetect.hdl.seizure.samples import SampleRate
from fxdetect.hdl.seizure.steps import Schedule, window_total
from fxdetect.hdl.seizure.vote import Vote
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.vote_path import VotePath


def assemble(path: DataPath, sample: Interval) -> Program:
    """`sample` is the range of the input port."""
    p = Program(len(path.model.acquisition.channels), sample)
    p.heading("After reset: clear the RAM")
    p.clear_ram()
    parameters = _parameters(p, path)
    guard = Guard(p, path) if path.guard else None
    samples, schedule = SampleRate(p, path, guard), Schedule(p, path, guard)
    decision = (Vote if isinstance(path.decision, VotePath) else Ratio)(p, path, schedule, parameters)

    frame = p.loop_start()
    samples.take_frame(frame)

    p.heading("The end of a step")
    schedule.start_step()
    with p.each_channel(), p.only_for("input", path.channels, range(p.channels)):
        schedule.start_channel()
        for feature in path.features:
            p.heading(f"{feature.name}: the window", feature.window.step.node)
            with p.only_for(feature.name, feature.channels, path.channels):
                total = window_total(p, feature, *samples.sums[feature.name], path.timing.window_steps)
                with schedule.if_window_is_full():
                    p.convert(ACC, feature.window.value, total)
                    decision.add_cell(feature)
        decision.end_channel()
        schedule.end_channel()
    p.heading("The result", path.score.node)
    schedule.unless_window_is_full_go(frame)
    _result(p, path, parameters, schedule, decision)
    schedule.end_step()
    p.go(frame)
    return p.finished()


def _parameters(p: Program, path: DataPath) -> dict[str, Parameter]:
    """Returns how the steps reach each parameter: as a constant, or in the RAM."""
    cells = {feature.name: feature.channels for feature in path.features}
    reached: dict[str, Parameter] = {}
    loads: dict[bool, list[tuple[Word, Constant]]] = {True: [], False: []}
    for parameter in path.parameters:
        name = parameter.name
        channels = cells[name.partition(".")[0]] if "." in name else ()
        value = by_channel(name, dict(zip(channels or (0,), parameter.values, strict=True)))
        reached[name] = value
        if path.programmable:
            reached[name] = word = p.parameter(name, parameter.range, channels)
            loads[bool(channels)].append((word, value))
    if path.programmable:
        p.heading("Load the design's own parameters")
        for word, value in loads[False]:
            p.set(word, value)
        with p.each_channel():
            for word, value in loads[True]:
                with p.only_for(word.name.partition(".")[0], word.record.channels, range(p.channels)):
                    p.set(word, value)
    return reached


def _result(
    p: Program, path: DataPath, parameters: dict[str, Parameter], schedule: Schedule, decision: Vote | Ratio
) -> None:
    nodes = path.builder.nodes
    hold = p.word("hold_left", path.hold.range)
    p.node = nodes["alarm"]
    with p.when(">", hold):
        p.set(hold, hold, -1)
    quiet, no_alarm, done = Label(), Label(), Label()
    detection: tuple[Destination, ...] = (Output("detection"), *decision.detect(quiet))
    p.show(nodes["detection"], 1, detection)
    p.jump(no_alarm, ">", hold)
    p.show(nodes["alarm"], 1, Output("alarm"))
    p.set(hold, parameters["hold"])
    p.go(done)
    p.place(quiet)
    p.show(nodes["detection"], 0, detection)
    p.place(no_alarm)
    p.show(nodes["alarm"], 0, Output("alarm"))
    p.place(done)
    schedule.report()
    p.set(()).ends_result = True
