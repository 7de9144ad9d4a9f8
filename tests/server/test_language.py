"""Every marked text is in every catalogue. A failure prints the entries to add or take out."""

import re
from functools import cache

import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import escape, read_po

from headrace.plant import load_plant
from headrace_server.language import LANGUAGES, translator
from headrace_server.web.gauges import gauges
from tests.rig import ROOT

SOURCES = [("**.py", "python"), ("**/templates/*.html", "jinja2.ext:babel_extract")]
TRANSLATED = [language for language in LANGUAGES if language != "en"]


@cache
def marked_texts():
    strict = {"**/templates/*.html": {"silent": "false"}}
    keywords = dict.fromkeys(["_", "N_", "translate"])
    found = [
        text
        for package in ("core/headrace", "server/headrace_server")
        for _, _, text, *_ in extract_from_dir(ROOT / package, SOURCES, strict, keywords)
    ]
    labels = [gauge.label for gauge in gauges(load_plant(ROOT / "examples/galkot.toml")).values()]
    return list(dict.fromkeys([*found, *labels]))


def catalogue(language):
    with (ROOT / "server/headrace_server/locale" / f"{language}.po").open("rb") as file:
        return {entry.id: entry.string for entry in read_po(file, abort_invalid=True) if entry.id}


@pytest.mark.parametrize("language", TRANSLATED)
def test_the_catalogue_has_every_text_and_no_other(language):
    texts = catalogue(language)
    missing = [
        f'msgid {escape(text)}\nmsgstr ""\n' for text in marked_texts() if not texts.get(text)
    ]
    assert not missing, "\n".join(missing)
    assert texts.keys() - marked_texts() == set()


@pytest.mark.parametrize("language", TRANSLATED)
def test_a_translation_has_its_texts_placeholders(language):
    def placeholders(text):
        return sorted(re.findall(r"\{[^{}]*\}|[{}]", text))

    texts = catalogue(language).items()
    assert [text for text, said in texts if placeholders(text) != placeholders(said)] == []


def test_a_text_or_a_language_that_is_not_known_stays_english():
    assert translator("ne")("Trash rack") != "Trash rack"
    assert translator("ne")("A user's own words") == "A user's own words"
    assert translator("../ne")("Trash rack") == "Trash rack"
