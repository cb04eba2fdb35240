"""A member: the same inflows, operated without gate failures and with them."""

from dataclasses import dataclass

from opt_model.analyses.study.outages import random_outages
from opt_model.hydrology.source import InflowSource
from opt_model.scenario.model.system import Scenario
from opt_model.simulation.draws import FailureDraws
from opt_model.simulation.maintenance import schedule_maintenance
from opt_model.simulation.operator import Operator
from opt_model.simulation.trace import Trace

CASES = ("normal", "failure")


@dataclass(frozen=True, eq=False)
class StudyDesign:
    """All that a member depends on, but for its number."""

    scenario: Scenario
    seed: int
    source: InflowSource | None
    """None where every member has the recorded inflows."""
    exact: bool = False

    @property
    def shares_normal_case(self) -> bool:
        return self.source is None and not self.scenario.horizon.forecast_error


class PairRunner:
    def __init__(self, design: StudyDesign) -> None:
        self.design = design
        self.operator = Operator(design.scenario, exact=design.exact)
        self._shared_normal: Trace | None = None

    def _normal(self, member: int) -> Trace:
        scenario, seed, source = self.design.scenario, self.design.seed, self.design.source
        inflows = scenario.inflows_with(source.member(seed, member)) if source else None
        maintenance = schedule_maintenance(self.operator, inflows, seed=seed, member=member)
        return self.operator.run(inflows, (*scenario.planned_outages, *maintenance), seed=seed, member=member)

    def run(self, member: int) -> tuple[Trace, Trace]:
        """The normal case and the failure case. They are one object if nothing fails."""
        scenario = self.design.scenario
        normal = self._shared_normal or self._normal(member)
        if self.design.shares_normal_case:
            self._shared_normal = normal
        failures = (*scenario.forced_outages, *random_outages(scenario, seed=self.design.seed, member=member))
        draws = FailureDraws(self.design.seed, member) if scenario.on_demand or scenario.triggered else None
        if not (failures or draws):
            return normal, normal
        return normal, self.operator.rerun(normal, (*normal.listed, *failures), failures=draws)
