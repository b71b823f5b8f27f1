"""Renders each case on standard input with Jinja2's default settings, and prints the results as JSON."""
import json
import sys
import warnings

import jinja2

warnings.simplefilter("ignore")
plain = jinja2.Environment()


def render(case):
    files = case.get("files")
    environment = jinja2.Environment(loader=jinja2.DictLoader(files)) if files else plain
    try:
        return {"text": environment.from_string(case["source"]).render(case["data"])}
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}


json.dump([render(case) for case in json.load(sys.stdin)], sys.stdout)
