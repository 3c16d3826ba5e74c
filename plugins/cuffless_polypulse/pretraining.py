"""Training on the development cohort. Each site is a job of its own, so they run side by side."""

from collections.abc import Sequence
from typing import Any, ClassVar

from cuffless.plugin import Context, Example, FrontEnd, InputError, Pretraining
from cuffless.signals import Array
from cuffless_polypulse.design import Design
from cuffless_polypulse.frontend import CascadeSites
from cuffless_polypulse.inputs import to_rows
from cuffless_polypulse.labels import CONTACT_SENSORS
from cuffless_polypulse.sites import SITES


class _Job(Pretraining, Design):
    aids: ClassVar[tuple[str, ...]] = CONTACT_SENSORS
    frontend: ClassVar[type[FrontEnd] | None] = CascadeSites

    steps: int | None

    def _course(self, examples: Sequence[Example[Any]], context: Context, sites: Sequence[str]) -> Any:
        from cuffless_polypulse.learning import Course, label

        rows = [Example(to_rows(e.signal, self), e.facts, e.group, aids=e.aids) for e in examples]
        return Course(label(rows, self, sites), self, context, self.steps)


class SiteTraining(_Job):
    """Gives one site's weights, named as in the whole network."""

    site: str

    def run(self, examples: Sequence[Example[Any]], context: Context) -> dict[str, Array]:
        from cuffless.nn.training import seeded
        from cuffless.nn.weights import to_arrays
        from cuffless_polypulse.learning import train_site
        from cuffless_polypulse.network import Network

        with seeded(context.seed):
            detector = Network(self, fusion=False).sites[self.site]
        if not train_site(detector, self.site, self._course(examples, context, [self.site])):
            raise InputError(
                f"{self.source} has no recording with both a radar pulse and contact labels at the "
                f"{self.site}. Name another source."
            )
        return {f"sites.{self.site}.{name}": values for name, values in to_arrays(detector).items()}


class FusionTraining(_Job):
    """Gives the whole network's weights."""

    site_steps: int | None

    def pretraining(self) -> list[Pretraining]:
        return site_jobs(self, self.source, self.site_steps)

    def run(self, examples: Sequence[Example[Any]], context: Context) -> dict[str, Array]:
        from cuffless.nn.training import seeded
        from cuffless.nn.weights import load_arrays, to_arrays
        from cuffless_polypulse.learning import train_fusion
        from cuffless_polypulse.network import Network

        with seeded(context.seed):
            network = Network(self, fusion=True)
        load_arrays(network, to_arrays(network) | gather(self.pretraining(), context))
        train_fusion(network, self._course(examples, context, SITES))
        return to_arrays(network)


def site_jobs(design: Design, source: str, steps: int | None) -> list[Pretraining]:
    return [SiteTraining(source=source, site=site, steps=steps, **design.design()) for site in SITES]


def gather(jobs: Sequence[Pretraining], context: Context) -> dict[str, Array]:
    """The weights of all the jobs together."""
    return {name: values for job in jobs for name, values in context.pretrained(job).items()}
