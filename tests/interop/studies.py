"""Writing small studies."""

import yaml


def plain(name, **options):
    return {"bmi": f"interop.plain_models:{name}", **options}


def toy(name, **options):
    return {"bmi": f"toys:{name}", **options}


def write(folder, name="study.yaml", **sections):
    path = folder / name
    path.write_text(yaml.safe_dump(sections, sort_keys=False), encoding="utf-8")
    return path


def links(*pairs):
    return [{"from": source, "to": target} for source, target in pairs]


def years(count, **coupling):
    return {"design": "dynamic", "years": count, **coupling}


def value(model, name):
    return model.get_value_ptr(name).copy()


MARKET = links(("supply.quantity", "demand.quantity"), ("demand.price", "supply.price"))
TOYS = {"micro": toy("Farms"), "macro": toy("Market"), "hydro": toy("River")}


def short(name, arguments=None, *, options=None, **rules):
    """A model of `daily_models`, with each variable's `over_year` or whole entry."""
    variables = {key: {"over_year": rule} if isinstance(rule, str) else rule for key, rule in rules.items()}
    entry = {"bmi": f"interop.daily_models:{name}", "variables": variables, "arguments": arguments or {}}
    return entry | (options or {})
