import pytest


@pytest.fixture(scope="session")
def assert_tables_come_back():
    """Check that loaded results hold every table of a results.json, cell for cell."""

    def check(results, document):
        for name, tables in document["analyses"].items():
            for key, rows in tables.items():
                table = results.analyses[name][key]
                assert table.astype(object).where(table.notna(), None).to_dict("records") == rows

    return check
