"""The options that decide a study's results."""

from dataclasses import asdict, dataclass

from opt_model.analyses.ensemble_options import MAX_MEMBERS, Inflows, count_faults
from opt_model.analyses.study.pairs import StudyDesign
from opt_model.errors import Fault
from opt_model.scenario import Scenario
from opt_model.scenario.building.synthetic import inflow_source


@dataclass(frozen=True)
class MemberOptions:
    """With the scenario and its number, these settle what a member is."""

    seed: int
    inflows: Inflows
    exact: bool

    def faults(self, name: str, members: int) -> list[Fault]:
        """`name` is the option that gave the highest member's number."""
        return count_faults(name, members, 1, MAX_MEMBERS) + count_faults("seed", self.seed, 0)

    @property
    def flags(self) -> dict[str, object]:
        return {f"--{name}": value for name, value in asdict(self).items()}

    def design(self, scenario: Scenario, members: int) -> StudyDesign:
        source = inflow_source(scenario) if self.inflows == "synthetic" else None
        if source:
            source.check_members(members)
        return StudyDesign(scenario, int(self.seed), source, self.exact)
