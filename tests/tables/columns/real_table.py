"""A small table with each kind of column that real ones have. It is the same on every machine."""

AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def columns(rows=60):
    """Returns the columns by name. The even rows are one group, and the odd rows another."""

    def each(cell):
        return [cell(i, i % 2) for i in range(rows)]

    return {
        "customer": each(lambda i, odd: f"C{i:03}"),
        "age": each(lambda i, odd: "NA" if i == 7 else 25 + 30 * odd + i % 7),
        "spend": each(lambda i, odd: 2 ** (8 + i // 6) if odd else 10 + i % 9),
        "value": each(lambda i, odd: f"€{1 + i % 4}.5{'KM'[odd]}"),
        "likes": each(lambda i, odd: AGREEMENT[2 if i == 4 else 3 * odd + i // 2 % 2]),
        "bus": each(lambda i, odd: "Bus" if odd and i % 5 else ""),
        "car": each(lambda i, odd: "" if odd else "Car"),
        "plan": each(lambda i, odd: "NA" if i == 9 else ["basic", "gold"][odd]),
        "product_type": each(lambda i, odd: [100, 200, 900][i % 3]),
        "joined": each(lambda i, odd: f"Mar {1 + i % 5} {2019 + 6 * odd}"),
        "lat": each(lambda i, odd: 0 if i == 3 else 51.5 - 3 * odd + i / 1024),
        "lon": each(lambda i, odd: 0 if i == 3 else 0.25 + 2 * odd),
    }


def csv(**columns):
    lines = zip(*([name, *cells] for name, cells in columns.items()), strict=True)
    return "".join(",".join(map(str, line)) + "\n" for line in lines)
