"""A scenario's signals and traffic, as a retiming knows them before it tries any plan."""

from support import _run

from sumo_mixed.retiming.bounds import Bounds
from sumo_mixed.retiming.inventory import take_inventory
from sumo_mixed.retiming.queues import QueueModel
from sumo_mixed.retiming.settings import RetimeSettings
from sumo_mixed.retiming.space import Space
from sumo_mixed.retiming.survey import take_survey
from sumo_mixed.simulation.child_process import in_child_process


class Surveyed:
    def __init__(self, config, warm_up_s=0, **search):
        settings = RetimeSettings(**search)
        run = _run(
            "none", {"simulation.warm_up_s": warm_up_s}, 0.0, base={"network.file": str(config)}
        )
        self.inventory = in_child_process(take_inventory, (run, settings))
        self.survey = in_child_process(take_survey, run)
        self.space = Space(Bounds(self.inventory, settings, settings.vary), self.survey)
        self.model = QueueModel(self.inventory, [self.survey])
