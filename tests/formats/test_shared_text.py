"""A merge that sets aside what all versions share gives the bytes and the conflicts of a merge of the whole texts."""

import random
from pathlib import Path

import pytest
from nets import iso, ours, saved

import pnml_tools as pt
from pnml_tools.formats.pnml.edit.shared_text import AbridgedVersions
from pnml_tools.formats.pnml.edit.text_merge import TextMerge


def ring_lines(length):
    lines = []
    for number in range(length):
        lines += [
            f'<transition id="t{number}">{ours("<duration>1</duration>")}</transition>',
            f'<place id="p{number}"><initialMarking><text>1</text></initialMarking></place>',
            f'<arc id="a{number}" source="t{number}" target="p{number}"/>',
            f'<arc id="b{number}" source="p{number}" target="t{(number + 1) % length}"/>',
        ]
    return lines


def edited_lines(lines, rng, favourite):
    """Return the lines with a few edits. Both sides tend to edit near the favourite line, so that they conflict."""
    lines = list(lines)
    for _ in range(rng.randint(1, 2)):
        start = min(rng.choice([favourite, rng.randrange(len(lines))]), len(lines) - 1)
        end = start + rng.choice([1, 1, 140])
        block = lines[start:end]
        is_plain = not any("--" in line or "page" in line for line in block)
        match rng.randrange(7):
            case 0 | 1:
                lines[start] = lines[start].replace(">1<", f">{rng.randint(2, 9)}<")
            case 2:
                lines.insert(start, f'<place id="new{rng.randrange(10**9)}"/>')
            case 3 if is_plain:
                del lines[start:end]
            case 4 if is_plain:
                lines[start:end] = ["\n".join(["<!--", *block, "-->"])]
            case 5 if is_plain:
                lines[start:end] = ["\n".join([f'<page id="sub{rng.randrange(10**9)}">', *block, "</page>"])]
            case 6:
                lines = lines[start:] + lines[:start]
    return lines


def test_a_merge_of_the_abridged_texts_is_that_of_the_whole_ones():
    lines = ring_lines(80)
    abridged_count = conflict_count = 0
    for seed in range(120):
        rng = random.Random(seed)
        favourite = rng.randrange(len(lines))
        sides = [edited_lines(lines, rng, favourite) for _ in range(2)]
        texts = [iso("\n".join(version)) for version in (lines, *sides)]
        whole = TextMerge(*texts, "\n")
        versions = AbridgedVersions(*texts)
        merge = TextMerge(versions.base, versions.ours, versions.theirs, "\n")
        assert versions.restored(merge.text) == whole.text, seed
        assert merge.conflicts == whole.conflicts, seed
        abridged_count += len(versions.base) < len(texts[0])
        conflict_count += bool(whole.conflicts)
    assert abridged_count > 60
    assert conflict_count > 5


def test_a_text_that_has_the_tag_of_a_placeholder_keeps_it():
    text = iso("\n".join([*ring_lines(40), '<shared-run key="0"/>']))
    versions = AbridgedVersions(text, text, text)
    assert len(versions.base) < len(text) / 10
    assert versions.restored(versions.ours) == text


@pytest.mark.parametrize(("added_id", "their_id"), [("new", "new_3"), ("a7", None)])
def test_the_ids_of_what_is_set_aside_are_taken(added_id, their_id):
    lines = ['<place id="new_2"/>', *ring_lines(80)]
    base = saved(iso("\n".join(lines)), "base.pnml")
    sides = []
    for name, target in (("ours.pnml", "t5"), ("theirs.pnml", "t6")):
        sides.append(saved(iso("\n".join([*lines, f'<arc id="{added_id}" source="p1" target="{target}"/>'])), name))
    assert pt.merge(base, *sides) == []
    assert f'<arc id="{their_id or added_id}" source="p1" target="t6"/>' in Path("ours.pnml").read_text()


def two_nets(first, second):
    nets = [
        f'<net id="net{number}"><page id="page">{"".join(lines)}</page></net>'
        for number, lines in enumerate([first, second])
    ]
    return f"<pnml>{''.join(nets)}</pnml>"


def two_pages(first, second):
    return f"<pnml><net id='net'><page>{''.join(first)}</page><page>{''.join(second)}</page></net></pnml>"


@pytest.mark.parametrize("their_edit", ["removal", "tokens"])
@pytest.mark.parametrize("document", [two_nets, two_pages])
def test_a_run_is_not_taken_for_its_copy_in_another_net_or_page(document, their_edit):
    lines = ring_lines(12)
    our_lines = [lines[0], lines[1].replace(">1<", ">5<"), *lines[2:]]
    their_lines = lines[:-1] if their_edit == "removal" else [*lines[:5], lines[5].replace(">1<", ">7<"), *lines[6:]]
    versions = AbridgedVersions(document(lines, lines), document(our_lines, lines), document(lines, their_lines))
    merge = TextMerge(versions.base, versions.ours, versions.theirs, "\n")
    assert merge.conflicts == []
    assert versions.restored(merge.text) == document(our_lines, their_lines)


def test_a_merge_of_like_nets_is_that_of_the_whole_texts():
    lines = ring_lines(40)
    for seed in range(60):
        rng = random.Random(seed)
        texts = [two_nets(lines, lines)]
        for _ in range(2):
            nets = [lines, edited_lines(lines, rng, 0)]
            rng.shuffle(nets)
            texts.append(two_nets(*nets))
        whole = TextMerge(*texts, "\n")
        versions = AbridgedVersions(*texts)
        merge = TextMerge(versions.base, versions.ours, versions.theirs, "\n")
        assert (versions.restored(merge.text), merge.conflicts) == (whole.text, whole.conflicts), seed
