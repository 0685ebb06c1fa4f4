"""Copy the tables of results/leaderboard into findings/leaderboard.md: python docs/copy_leaderboard.py"""

from pathlib import Path

PAGE = Path(__file__).parent / "findings/leaderboard.md"
TABLES = Path(__file__).parents[1] / "results/leaderboard/leaderboard.md"
START, END = "<!-- tables -->\n", "<!-- end of tables -->\n"

if __name__ == "__main__":
    page = PAGE.read_text(encoding="utf-8")
    tables = TABLES.read_text(encoding="utf-8")
    PAGE.write_text(f"{page[: page.index(START)]}{START}\n{tables}\n{page[page.index(END) :]}", encoding="utf-8")
