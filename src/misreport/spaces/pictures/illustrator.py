"""The `MapIllustrator` of a space that has a `View`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from misreport.drawing.illustrator import Prober, ShownWitness
from misreport.drawing.scene import Scene
from misreport.model.lotteries import Placement
from misreport.model.space import Space
from misreport.numeric.reals import Number
from misreport.spaces.pictures.diagram import scene_of
from misreport.spaces.pictures.outline import MapOutline, ShownLottery, Wording, read, stored_sites
from misreport.spaces.pictures.view import View


class Mapper(ABC):
    outline = MapOutline

    def __init__(self, space: Space):
        self.space = space

    @abstractmethod
    def view(self, witness: ShownWitness, lotteries: Sequence[ShownLottery]) -> View: ...

    def stored(
        self, chances: Mapping[Placement, Number], sweep: Any, written: Wording
    ) -> dict[str, Any]:
        return stored_sites(chances, self.space)

    def prober(self, witness: ShownWitness, lotteries: Sequence[MapOutline]) -> Prober:
        return self.view(witness, read(lotteries, self.space)).probes

    def scene(self, witness: ShownWitness, lotteries: Sequence[MapOutline]) -> Scene:
        return scene_of(self.view(witness, read(lotteries, self.space)))
