"""Nengo's learning rules as nefc's. Amplitudes are in nefc's weights, and so go into the rates."""

import nengo
from nengo.builder import Builder
from nengo.connection import LearningRule
from nengo.learning_rules import LearningRuleType

from nefc.building.neurons import output_amplitude
from nefc.building.synapses import rule_filter
from nefc.spec import Entry

NAMES = {nengo.PES: "pes", nengo.RLS: "rls", nengo.BCM: "bcm", nengo.Oja: "oja", nengo.Voja: "voja"}
FILTERS = ("pre_synapse", "post_synapse", "theta_synapse")


def rules_of(conn: nengo.Connection) -> list[LearningRule]:
    rules = conn.learning_rule
    if isinstance(rules, dict):
        return list(rules.values())
    return [] if rules is None else list(rules) if isinstance(rules, list) else [rules]


def name_of(rule: LearningRule) -> str:
    """Empty for a rule that nefc lacks."""
    kind: LearningRuleType = rule.learning_rule_type
    built_as = next((base for base in type(kind).__mro__ if base in Builder.builders), object)
    return NAMES.get(built_as, "") if kind.modifies == getattr(built_as, "modifies", None) else ""


def ensemble_of(end: object) -> nengo.Ensemble:
    return getattr(end, "ensemble", end)


def amplitude_at(end: object) -> float:
    return output_amplitude(getattr(ensemble_of(end), "neuron_type", None))


def rule_entry(rule: LearningRule, signal: str | None, dt: float) -> Entry:
    """`signal` is the path of the error or the modulator."""
    kind, conn, name = rule.learning_rule_type, rule.connection, name_of(rule)
    pre, post = amplitude_at(conn.pre_obj), amplitude_at(conn.post_obj)
    scale = {"pes": pre**2, "rls": pre**2, "bcm": (pre * post) ** 2, "oja": pre**2 * post, "voja": post}[name]
    entry: Entry = {"rule": name, "rate": float(kind.learning_rate * scale)}
    entry |= {key: rule_filter(getattr(kind, key), dt) for key in FILTERS if hasattr(kind, key)}
    if name == "oja":
        entry["beta"] = float(kind.beta * post / pre**2)
    if name not in ("bcm", "oja"):
        entry["modulator" if name == "voja" else "error"] = signal
    elif isinstance(conn.post_obj, nengo.Ensemble):
        entry["with_gain"] = True
    return entry
