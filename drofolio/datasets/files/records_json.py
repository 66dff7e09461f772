"""JSON as data services and pandas write it: records, columns, or rows by date."""

import json
import re
from typing import Any

import pandas as pd

from drofolio.datasets.dates import read_date

MARK = rb"(\xef\xbb\xbf)?\s*(\{\s*\"|\[\s*[\[{])"


def json_frame(content: bytes) -> pd.DataFrame:
    """The largest table in the document, or its lines if each is a record."""
    text = content.decode("utf-8-sig")
    try:
        document = json.loads(text)
    except json.JSONDecodeError:
        document = [json.loads(line) for line in re.split(r"[\r\n]+", text.strip())]
    return _table(document)


def _table(node: Any) -> pd.DataFrame:
    if isinstance(node, list):
        if len(node) == 1 and isinstance(node[0], dict) and not _flat(node[0].values()):
            return _table(node[0])
        if node and all(isinstance(row, list) for row in node) and isinstance(node[0][-1], str):
            return pd.DataFrame(node[1:], columns=node[0])
        return pd.json_normalize(node) if node and isinstance(node[0], dict) else pd.DataFrame(node)
    if {"columns", "data"} <= node.keys():  # pandas' "split".
        return pd.DataFrame(node["data"], node.get("index"), node["columns"])
    values = list(node.values())
    if _flat(values):
        return pd.DataFrame({"name": list(node), "value": values})
    if all(isinstance(each, dict) and _flat(each.values()) for each in values):
        by_date = all(map(read_date, list(node)[:5]))
        return pd.DataFrame.from_dict(node, orient="index" if by_date else "columns")
    lists = {key: each for key, each in node.items() if isinstance(each, list) and _flat(each)}
    if len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
        return pd.DataFrame(lists)
    return max((_table(each) for each in values if isinstance(each, dict | list)), key=len)


def _flat(values: Any) -> bool:
    return not any(isinstance(each, dict | list) for each in values)
