"""What would narrow the interval of an order."""

from harness.convergence.curve import PLACES
from harness.convergence.design import Need, needs
from harness.convergence.estimate import Estimate, Interval, drift, is_flat
from harness.convergence.study import UNRESOLVED, Study, finer_reference, round_up


def obstacles(found: Estimate, wanted: Interval) -> list[Need]:
    """What stands in the way of the wanted interval, the worst first."""
    below, above = needs(found, wanted)
    return sorted(below, key=lambda need: (not need.curve.flaw, -need.factor)) + above[:1]


def advice(need: Need, study: Study) -> str:
    curve, of_study = need.curve, need.curve.is_the_study or need.curve.place == "sizes"
    if curve.flaw:
        return curve.flaw
    subject = "" if of_study else f"The open question is the {curve} on {PLACES[curve.place]}. "
    if study.norm == "weak" and is_flat(curve) and not curve.asymptotic and not of_study:
        return f"{subject}The paths converge to another equation, though the mean of g does not show it."
    if need.remedies[0] == "reference" and of_study:
        return f"The reference may move the slope by {curve.fitted().bias:.3f}. {finer_reference(study)}"
    if need.factor > 1e4 and not drift(curve):
        return f"{subject}The slope is close to the edge of the band; more paths or finer steps may help."
    if need.remedies[0] == "paths" and need.factor <= 1e4:
        more = max(need.factor, 2)
        of_what = "the paths" if curve.place == "runs" else "the effort"
        amount = f"{round_up(study.paths * more)} paths" if of_study else f"{round_up(more)} times {of_what}"
        unless = ", unless the order is on the edge of the band" if more > 16 else ""
        return f"{subject}About {amount} would settle it{unless}."
    resolution = study.h[-1] * study.slowest_rate
    if curve.h[-1] * study.slowest_rate > UNRESOLVED:
        return (
            f"Even the finest step is {resolution:.3g} times the problem's slowest time scale, "
            f"where no order shows. Use {round_up(study.steps[-1] * resolution * 8)} steps and more."
        )
    if not curve.asymptotic and not drift(curve) and not of_study:
        return f"{subject}On those steps its slope, {curve.fitted().value:z.3f}, does not bound the order from above."
    slopes = ", ".join(f"{slope.value:z.3f}" for slope in curve.local())
    levels = "larger sizes" if study.time_steps else "finer steps"
    finer = f"Use {levels}, such as {(4 * study.steps).tolist()}." if of_study else "That may be a transient."
    return f"{subject}Its local orders ({slopes}) have not settled inside or outside the band. {finer}"
