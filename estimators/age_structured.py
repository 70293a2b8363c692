"""What the methods that reconstruct numbers at age have in common."""

from abc import abstractmethod
from typing import Any

from estimators.estimate import Estimate
from estimators.history import History, rebuild
from estimators.method import Likelihood
from estimators.projection import PopulationEstimate
from operating_models.arrays import Array, ratio
from operating_models.assumptions import Assumptions
from operating_models.yearly import step_f


class AgeStructured(Likelihood):
    """Its estimates and series come from its fitted history, run on the one population model."""

    assumptions: Assumptions

    @abstractmethod
    def history(self, problem: Any, x: Array) -> History: ...

    def assumed(self, problem: Any, x: Array) -> Assumptions:
        """The assumptions, with a draw for each row where the method estimates M or growth."""
        return self.assumptions

    def index_selectivities(self, problem: Any, x: Array) -> dict[str, Array]:
        """The latest selectivity, (row, age), of each index that does not follow the fleet."""
        return {}

    def hyperstability(self, problem: Any, x: Array) -> dict[str, float]:
        """The power of abundance, at one vector of parameters, of each index that has one."""
        return {}

    def bootstrap(
        self, problem: Any, x: Array, draws: int, seed: int
    ) -> tuple[Assumptions, History, dict[str, Array]] | None:
        """`assumed`, `history` and `index_selectivities` for bootstrap draws about the fit `x`.

        None if the method's uncertainty comes from its Hessian.
        """
        return None

    def estimate(self, problem: Any, x: Array, failed: Array) -> Estimate:
        history = self.history(problem, x)
        assumed = self.assumed(problem, x)
        if (seasons := assumed._seasons) is not None:
            # They are shares of F, which holds any growth in selectivity through the year already.
            selected = history.selectivity[:, -len(seasons) :].mean(axis=2)
            seasons = ratio(seasons, selected)
        model, population, references = rebuild(assumed._model, history, seasons)
        now = history.recruits.shape[1]
        return PopulationEstimate(model, population, now, references, failed=failed)

    def series(self, problem: Any, x: Array) -> dict[str, Array]:
        model, population, _ = rebuild(self.assumed(problem, x)._model, self.history(problem, x))
        series = {
            "ssb": population.spawning,
            "biomass": population.biomass,
            "recruits": population.recruits,
            "f": step_f(model, population),
            "dynamic_depletion": ratio(population.spawning, population.unfished_spawning),
        }
        return {name: values[:, :-1] for name, values in series.items()}

    def derived(self, problem: Any, x: Array) -> dict[str, Array]:
        references = rebuild(self.assumed(problem, x)._model, self.history(problem, x))[2]
        return {name: references[name] for name in ("b0", "f40", "fb40", "f01")}
