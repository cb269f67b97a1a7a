from iisframe.cli.terminal import for_terminal

ROW = "  balance[18]  " + " + ".join(f"output[unit-{k},18]" for k in range(9)) + " == 118"


def test_long_lines_break_between_words_under_their_column(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setenv("NO_COLOR", "1")
    first, *others = lines = for_terminal(ROW).split("\n")
    assert max(map(len, lines)) <= 60
    assert first.startswith("  balance[18]  output[unit-0,18]")
    assert {len(line) - len(line.lstrip()) for line in others} == {15}
    assert " ".join(lines).split() == ROW.split()


def test_only_headings_are_bold(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert for_terminal("Conflict\n\n  [bold]x") == "\x1b[1mConflict\x1b[0m\n\n  [bold]x"


def test_a_quoted_line_stays_above_its_marks(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    quote = f"  3 | {'a, ' * 20}7\n    | {' ' * 60}^"
    assert for_terminal(quote) == quote
