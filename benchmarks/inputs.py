"""The benchmark's files, from fixed seeds."""

import os
import random
import re
from pathlib import Path

import families

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "benchmarks" / "work"
CORPUS = Path(os.environ.get("PNML_CORPUS", ROOT.parent / "shared" / "corpus"))
HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">\n'
    '<net id="n" type="http://www.pnml.org/version-2009/grammar/ptnet"><page id="g">\n'
)


def write_pnml(path, arrays, spell=str):
    """A graph whose arcs out of a node have one weight, which becomes that transition's duration."""
    sources, targets, weights, tokens = (column.tolist() for column in arrays)
    with open(path, "w", encoding="utf-8") as file:
        file.write(HEAD)
        for node, weight in dict(zip(sources, weights)).items():
            block = f'<toolspecific tool="pnml-tools" version="1"><duration>{spell(weight)}</duration></toolspecific>'
            file.write(f'<transition id="t{node}">{block}</transition>\n')
        for arc, (source, target, count) in enumerate(zip(sources, targets, tokens)):
            marking = f"><initialMarking><text>{count}</text></initialMarking></place>" if count else "/>"
            file.write(f'<place id="p{arc}"{marking}\n<arc id="a{arc}" source="t{source}" target="p{arc}"/>\n')
            file.write(f'<arc id="b{arc}" source="p{arc}" target="t{target}"/>\n')
        file.write("</page></net></pnml>\n")
    return path


def long_time(chance):
    """Spells a whole time with 17 digits in all."""
    return lambda whole: f"{whole}.{chance.randrange(10**14, 10**15)}"


def write_shop(path, routes):
    """A flow shop with two fixtures a part, from each part's times on machines M0, M1, …."""
    with open(path, "w", encoding="utf-8") as file:
        file.write(f"sequence = {[f'p{i}' for i in range(len(routes))]}\n".replace("'", '"'))
        for number, times in enumerate(routes):
            steps = ", ".join(f'["M{machine}", {time}]' for machine, time in enumerate(times) if time)
            file.write(f"[parts.p{number}]\nroute = [{steps}]\nfixtures = 2\n")
    return path


def torus_routes(nodes):
    return families.flow_shop(nodes)[2][:nodes].reshape(-1, families.MACHINES).tolist()


def random_routes(parts, machines, seed=1):
    """Each part skips about a fifth of the machines."""
    chance = random.Random(seed)
    return [[chance.randint(1, 99) * (chance.random() < 0.8) for _ in range(machines)] for _ in range(parts)]


def write_drawn(path, plain):
    """The net of a file of `write_pnml`, with a name, its offset, a position and a dimension on each node."""
    chance = random.Random(0)

    def drawn(tag):
        offset, position = (f'x="{chance.randrange(most)}" y="{chance.randrange(most)}"' for most in (40, 99_999))
        name = f"<name><text>Node {tag[2]}</text><graphics><offset {offset}/></graphics></name>"
        graphics = f'<graphics><position {position}/><dimension x="40" y="40"/></graphics>'
        return f'<{tag[1]} id="{tag[2]}">{name}{graphics}' + (f"</{tag[1]}>" if tag[3] else "")

    path.write_text(re.sub(r'<(place|transition) id="(\w+)"(/?)>', drawn, plain.read_text()))
    return path


def write_job_shop(path, size, fixtures, seed, buffer=None):
    """Each of `size` parts visits each of `size` machines once, in a random order, for a time from 1 to 99."""
    chance, lines = random.Random(seed), []
    for part in range(size):
        steps = ", ".join(f'["M{machine}", {chance.randint(1, 99)}]' for machine in chance.sample(range(size), size))
        lines.append(f"[parts.p{part}]\nroute = [{steps}]\nfixtures = {fixtures}\n")
    lines += (f"[machines.M{machine}]\nbuffer = {buffer}\n" for machine in range(size) if buffer is not None)
    path.write_text("".join(lines))
    return path


def write_changed(path, plain, pattern, replacement):
    path.write_text(re.sub(pattern, replacement, plain.read_text()))
    return path


def prefixed(match):
    """For the start of a tag, or the declaration of the namespace."""
    return f"{match[1]}p:" if match[1] else "xmlns:p"
