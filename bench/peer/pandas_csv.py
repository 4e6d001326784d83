"""Reads table.csv, or writes a copy, with pandas: pandas_csv.py read|write CHECKED_COLUMN..."""

import sys

import pandas as pd
from serving import serve


def main(job: str, checked: list[str]) -> None:
    table = pd.read_csv("table.csv")
    if job == "read":
        serve(lambda: pd.read_csv("table.csv"), {"cells": table[checked]})
    else:
        serve(lambda: table.to_csv("copy.csv", index=False), {"cells": table[checked]})


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
