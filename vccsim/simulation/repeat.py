"""One repeat: every policy meets the same tasks, block by block."""

from collections.abc import Iterator, Sequence

from vccsim.simulation.engine import Engine, Player
from vccsim.simulation.ledger import Ledger
from vccsim.simulation.prepared import PreparedBlock
from vccsim.simulation.streams import Streams
from vccsim.simulation.task_source import TaskSource
from vccsim.simulation.world import World


def task_source(world: World) -> TaskSource:
    return TaskSource(world, Streams(world.scenario.seed, world.repeat))


def play(world: World, source: TaskSource, players: Sequence[Player]) -> Iterator[tuple[int, Ledger]]:
    """Each player's number with its ledgers, as they close. Every player has a SimPy environment of its own."""
    engines = [Engine(world, player) for player in players]
    for block in source:
        prepared = PreparedBlock(world, block)
        for number, engine in enumerate(engines):
            engine.env.run(until=engine.admit(prepared))
            yield from ((number, ledger) for ledger in engine.closed_ledgers())
    for number, engine in enumerate(engines):
        engine.env.run()
        yield from ((number, ledger) for ledger in engine.closed_ledgers())
