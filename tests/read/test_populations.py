"""Population files, against sums worked out from their tables."""

import re
import tomllib
import zlib
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pandas
import pytest

import net2crn
from net2crn._errors import held_notices
from net2crn._files import TEMPLATES
from net2crn._read.networks.groups import read_groups
from net2crn._read.networks.network import read_network
from net2crn._read.populations.population import is_population, read_population

AGES = {"0-4": 100, "5-19": 300, "20+": 600}
MATRIX = [[2.0, 1.5, 3.0], [0.25, 8.0, 4.0], [1.0, 1.5, 6.5]]
RECIPROCAL = np.array([[2, 1.125, 4.5], [0.375, 8, 3.5], [0.75, 1.75, 6.5]])  # by hand, for AGES
BAND_OF = np.repeat([0, 1, 2], [100, 300, 600])


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def population(people=1000, ages=AGES, top=None, **layer):
    return {"people": people, "ages": ages, **(top or {}), "layers": {"one": layer}}


def built(source, **options):
    with held_notices() as notices:
        network = read_network(source, **options)
    return network, "\n".join(notice.message for notice in notices)


def mean_contacts(matrix, band_of):
    members = np.eye(band_of.max() + 1)[band_of]
    return members.T @ (matrix @ members) / members.sum(axis=0)[:, None]


def units_of(network, name):
    units = defaultdict(list)
    for node, unit in network.attributes[name]():
        units[unit].append(node)
    return list(units.values())


def assert_simple(matrix):
    assert not matrix.diagonal().any()
    assert (matrix != matrix.T).nnz == 0
    assert len(set(zip(*matrix.nonzero()))) == matrix.nnz


def test_files_of_format_1_still_build_the_same_network():
    network, _ = built(Path(__file__).parents[1] / "stored" / "population1.toml")
    stored = {name: layer.stored for name, layer in network.layers.items()}
    edges = {"home": 20 + 15 * 6, "school": 24 * 4 // 2, "work": 108 + 36, "partners": (36 + 18 * 4) // 2}
    assert {name: matrix.nnz // 2 for name, matrix in stored.items()} == edges | {"community": 0}
    assert network.layers["community"].degrees() == pytest.approx(2)
    assert (
        zlib.crc32(repr([np.argwhere(matrix.toarray()).tolist() for matrix in stored.values()]).encode()) == 875810732
    )


def test_a_lasting_matrix_is_made_reciprocal_and_met():
    network, notices = built(population(matrix=MATRIX, weight=0.5))
    matrix = network.layers["one"].stored
    assert_simple(matrix)
    assert set(matrix.data) == {0.5}
    assert network.weighted
    np.testing.assert_allclose(mean_contacts(2 * matrix, BAND_OF), RECIPROCAL, atol=1 / 100)
    assert f"moved {(37.5 + 150 + 150) / 9725:.1%}" in notices


@pytest.mark.parametrize("contacts", [6, 700])
def test_a_mean_number_of_contacts_gives_binomial_degrees(contacts):
    network, _ = built(population(contacts=contacts))
    assert_simple(network.contacts.stored)
    assert not network.weighted
    assert network.degrees.mean() == contacts
    variance = contacts * (1 - contacts / 999)
    assert abs(network.degrees.var() - variance) < 4 * np.sqrt((2 * variance**2 + variance) / 1000)


def test_degrees_are_met_exactly_among_the_ages_named():
    network, notices = built(population(degrees={0: 0.3, 1: 0.6, 30: 0.1}, among=["20+"]))
    assert_simple(network.contacts.stored)
    assert not network.degrees[:400].any()
    assert Counter(network.degrees[400:]) == {0: 180, 1: 360, 30: 60}
    assert not notices


def test_a_well_mixed_layer_has_the_weights_of_its_matrix_and_stores_no_edges():
    network, _ = built(population(matrix=MATRIX, lasting=False))
    assert network.contacts.stored.nnz == 0
    arcs = network.adjacency.toarray()
    np.testing.assert_allclose(mean_contacts(arcs, BAND_OF), RECIPROCAL)
    assert (arcs[0, 1], arcs[0, 999]) == pytest.approx((2 / 99, 4.5 / 600))


def test_groups_and_among_split_the_bands_of_mixing():
    source = population(200, {str(age): 1 for age in range(100)}, {"bands": [0, 50], "groups": [0, 20]})
    source["layers"] = {
        "all": {"matrix": [[3, 1], [1, 2]], "lasting": False},
        "club": {"contacts": 5, "among": ["40-59"], "lasting": False},
    }
    plan = read_population(source)
    assert plan.attribute_of_band("age") == ["0-49", "0-49", "0-49", "50+", "50+"]
    assert plan.attribute_of_band("group") == ["0-19", "20+", "20+", "20+", "20+"]
    assert plan.attribute_of_band("club") is None
    network = plan.built()
    np.testing.assert_allclose(network.degrees, np.repeat([4, 9, 8, 3], [80, 20, 20, 80]))


def test_a_country_is_read_without_building_it_and_a_stand_in_keeps_its_contacts():
    plan = read_population(population(matrix=MATRIX, lasting=False), 50_000_000)
    assert plan.is_well_mixed
    assert plan.band_sizes(plan.people).tolist() == [5_000_000, 15_000_000, 30_000_000]
    assert plan.band_sizes(47).tolist() == [5, 14, 28]
    with held_notices():
        mixing = plan.built(47).contacts.mixing
    np.testing.assert_allclose(mixing.weights * mixing.partners, RECIPROCAL)


def test_households_have_the_sizes_asked_for_and_all_their_members_meet():
    network, _ = built(population(sizes={1: 0.25, 2: 0.25, 3: 0.25, 4: 0.25}))
    units = units_of(network, "one")
    assert Counter(map(len, units)) == dict.fromkeys([1, 2, 3, 4], 100)
    pairs = {(one, other) for unit in units for one in unit for other in unit if one != other}
    assert set(zip(*network.contacts.stored.nonzero())) == pairs


@pytest.mark.parametrize("people", [5000, 45_001])
def test_the_matrix_guides_who_lives_with_whom(people):
    network, notices = built("town", people=people)
    assert not notices
    band_of = read_groups(network, "age", None).block_of
    home = network.layers["home"].stored
    asked = np.array(tomllib.loads((TEMPLATES / "town.toml").read_text())["layers"]["home"]["matrix"])
    # Pairs come in households, which at most triples the variance of a count. Beyond 10,000 people, households repeat.
    error = np.sqrt(3 * (asked + 0.01) / (np.bincount(band_of) * min(1, 10_000 / people))[:, None])
    assert (np.abs(mean_contacts(home, band_of) - asked) < 4 * error).all()
    assert (home @ (band_of >= 2))[band_of < 2].all()
    schools = read_groups(network, "school", "none").block_of
    first, second = network.layers["school"].stored.nonzero()
    assert (schools[first] == schools[second]).all()
    assert set(band_of[first]) == {1}


def test_the_uk_tables_give_families_and_a_warning_of_the_visitors(real_populations):
    uk = real_populations
    source = population(20_000, uk / "uk_ages.csv", {"bands": list(range(0, 80, 5))}, matrix=uk / "uk_home.csv")
    source["layers"]["one"]["sizes"] = {1: 0.30, 2: 0.35, 3: 0.15, 4: 0.13, 5: 0.07}
    network, notices = built(source)
    assert "the sizes give 2.0 contacts a person, and the matrix 4.6" in notices
    band_of = read_groups(network, "age", None).block_of
    years = pandas.read_csv(uk / "uk_ages.csv")["value"].to_numpy()
    shares = np.add.reduceat(years, range(0, 80, 5)) / years.sum()
    assert np.abs(np.bincount(band_of) - 20_000 * shares).max() < 1
    assert (network.contacts.stored @ (band_of >= 4))[band_of < 3].all()
    means = mean_contacts(network.contacts.stored, band_of)
    assert means[1, 6:9].sum() > 3 * means[1, 11:14].sum()
    assert means[15].argmax() == 15


def test_the_seed_fixes_each_layer_whatever_the_others_are():
    source = population(contacts=4)
    first = built(source)[0].layers["one"].stored
    more = source | {"layers": {"other": {"contacts": 4}, **source["layers"]}}
    layers = built(more)[0].layers
    assert (layers["one"].stored != first).nnz == 0
    assert (layers["other"].stored != first).nnz
    assert (built(source | {"seed": 1})[0].contacts.stored != first).nnz


def rows_of(labels, heading=None, separator=","):
    rows = [[label] * (label is not None) + row for label, row in zip(labels, MATRIX)]
    return "\n".join(separator.join(map(str, row)) for row in [heading] * bool(heading) + rows)


def long_form(heading, labels, row="{0},{1},{2}"):
    cells = (row.format(labels[a], labels[b], MATRIX[a][b]) for b in range(3) for a in range(3))
    return "\n".join([heading, *cells])


R_LABELS = ['"[0,5)"', '"[5,20)"', '"20+"']


@pytest.mark.parametrize(
    "text",
    [
        rows_of([None] * 3),
        rows_of([None] * 3, separator=" "),
        rows_of([None] * 3, separator=";").replace(".", ","),
        rows_of([None] * 3, ["X1", "X2", "X3"]),
        rows_of([None] * 3, [0, 5, 20]),
        rows_of([None] * 3, R_LABELS),
        rows_of(AGES),
        rows_of(AGES, ["age", *AGES]),
        rows_of(R_LABELS, ['""', *R_LABELS]),
        rows_of(R_LABELS, R_LABELS, " "),
        rows_of(R_LABELS, ['""', "X.0.5.", "X.5.20.", "X20."]),
        rows_of(['"1"', '"2"', '"3"'], ['""', *R_LABELS]),
        rows_of([0, 1, 2], ["", 0, 1, 2]),
        rows_of([0, 5, 20], ["", 0, 5, 20]),
        ",20+,0-4,5-19\n5-19,4,0.25,8\n0-4,3,2,1.5\n20+,6.5,1,1.5",
        long_form("age.group,contact.age.group,contacts", R_LABELS),
        long_form("contact.age.group,age.group,contacts", R_LABELS, "{1},{0},{2}"),
        long_form(
            "iso3c,age_contactor,age_cotactee,mean_number_of_contacts", ["0 to 4", "5 to 19", "20+"], "GBR,{0},{1},{2}"
        ),
    ],
)
def test_a_matrix_is_read_as_it_is_published(text):
    Path("matrix.csv").write_text(text)
    assert read_population(population(matrix="matrix.csv")).layers[0].matrix.tolist() == MATRIX


def test_a_finer_matrix_is_summed_with_its_rows_weighted_by_their_people():
    frame = pandas.DataFrame(MATRIX, list(AGES), list(AGES))
    plan = read_population(population(top={"bands": [0, 20]}, matrix=frame))
    np.testing.assert_allclose(plan.layers[0].matrix, [[(3.5 + 3 * 8.25) / 4, (3 + 3 * 4) / 4], [2.5, 6.5]])


def test_kinds_of_people_may_have_any_labels_in_any_order():
    matrix = {"teacher": {"pupil": 18, "teacher": 3}, "pupil": {"pupil": 10, "teacher": 2}}
    network, _ = built(population(ages={"pupil": 0.9, "teacher": 0.1}, matrix=matrix, lasting=False))
    np.testing.assert_allclose(network.degrees, np.repeat([12, 21], [900, 100]))


@pytest.mark.parametrize(
    "text",
    [
        "group_name,value\n" + "".join(f"{age},20\n" for age in range(20)) + "20+,600",
        "0-4,0.1\n5-19,0.3\n20+,0.6",
        "100\n300\n600",
        "0-4,5-19,20+\n100,300,600",
        "count,age\n600,20 and over\n100,Under 5\n300,5 to 19 years\n1000,Total",
        "age;share\n0-4;10,0%\n5-19;30,0%\n20+;60,0%",
        '"","country","lower.age.limit","year","population"\n"1","A",0,2020,1e2\n"2","A",5,2020,300\n"3","A",20,2020,600',
        '"","x"\n"1",100\n"2",300\n"3",600',
    ],
)
def test_ages_are_read_as_they_are_published(text):
    Path("ages.csv").write_text(text)
    plan = read_population(population(ages="ages.csv", top={"bands": [0, 5, 20]}, contacts=1))
    assert plan.band_sizes(1000).tolist() == [100, 300, 600]


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("matrix", "1.5,2\n3,4", "has 2 rows, but the population has 3 bands"),
        ("matrix", "1.5,1,3\n3,2.5,5", "must be square"),
        ("matrix", "1,2,3\n3,-4,5\n1,1,1", "line 2: -4 is negative"),
        ("matrix", "1,2,3\n3,NA,5\n1,1,1", "line 2: 'NA' is not a number"),
        ("matrix", rows_of(["0-9", "10-19", "20+"]), "limit at the age 10, inside the row 5-19"),
        ("matrix", rows_of(AGES, ["", "0-9", "10-19", "20+"]), "rows are labelled"),
        ("matrix", long_form("age.group,contact.age.group,contacts", R_LABELS) + "\n20+,20+,1", "line 11.*twice"),
        ("matrix", "age.group,contact.age.group,contacts\n0-4,5+,1", "no row for the pair"),
        ("ages", "0-4,0.1\n5-19,0.3\n20+,0.5", "add up to 0.9, not 1"),
        ("ages", "0-4,10%\n5-19,30%\n20+,50%", "add up to 90, not 100"),
        ("ages", "0-4,1\n10-19,3\n20+,5", "leave a gap"),
        ("ages", "0-4,1\n05-Sep,3\n10+,5", "'05-Sep' is not an age"),
        ("ages", "0-4;950\n5-19;1.200\n20+;5.100", "decimals or thousands"),
        ("ages", "age,men,women\n0-4,1,1\n5-19,2,2\n20+,5,5", "cannot tell which"),
        ("sizes", "size,count\n0,5\n1,6", "'0' is not a whole number of at least 1"),
    ],
)
def test_a_faulty_table_is_refused_by_its_file_and_cause(key, text, message):
    Path("table.csv").write_text(text)
    with pytest.raises(net2crn.Net2crnError, match=rf"table\.csv.*{message}"):
        read_population(population(**{"matrix": MATRIX, key: "table.csv"}))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (population(contact=3), "Did you mean 'contacts'"),
        (population(top={"group": [0]}, contacts=3), "Did you mean 'groups'"),
        (population(top={"format": 2, "new": 1}, contacts=3), "has format 2"),
        (population(contacts=3, seed=1), "move it above the first layer"),
        (population(contacts=3, matrix=MATRIX), "keep one"),
        (population(sizes={2: 1}, lasting=False), "lasting = false"),
        (population(contacts=3, among=["5-17"]), "limit at the age 18"),
        (population(contacts=-3), "negative"),
        (population(0, contacts=3), "people must be a whole number"),
        ({"people": 9, "layers": {"one": {"matrix": MATRIX}}}, "needs `ages`"),
        (population(10**11, contacts=10), "GiB of memory"),
    ],
)
def test_a_faulty_population_is_refused(source, message):
    with pytest.raises(net2crn.Net2crnError, match=message):
        net2crn.load_network(source)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (population(sizes={4: 1}, contacts=10), "built 3 contacts a person, where 10 were asked for"),
        (population(sizes={1: 1}, matrix=MATRIX), "400 of the children live with no adult"),
        (population(sizes={"1": 1, "5+": 1}), "took '5+' as exactly 5"),
        (population(matrix=MATRIX, among=["5+"]), "with bands which have nobody in this layer"),
        (population(10, degrees={20: 1}), "where 20 were asked for"),
    ],
)
def test_tables_that_cannot_be_met_get_a_warning(source, message):
    with pytest.warns(net2crn.AccuracyWarning) as caught:
        net2crn.load_network(source)
    assert message in " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "option",
    ["--time t", "--directed", "--columns 1,2", "--weight w", "--layer x", "--missing 0", "--members a", "--where a=1"],
)
def test_options_for_edges_are_refused_by_name(cli, option):
    assert f"takes no {option.split()[0]}" in cli(f"info town {option}", status=2).err


def test_only_a_population_takes_people(cli):
    assert "--people applies only to a population" in cli("info karate --people 9", status=2).err
    assert "layers of its own" in cli("info town --people 90 --groups age --layer groups", status=2).err
    assert [is_population(source) for source in ("town", "a.TOML", "school", {"a": "b"})] == [True, True, False, False]


def test_info_sets_what_was_built_beside_what_was_asked_for(cli):
    facts = cli("info town --people 500 --groups group --json --plot town.png").json()
    assert Path("town.png").stat().st_size
    assert facts["block_sizes"] == {"0-19": 125, "20-64": 275, "65+": 100}
    network, _ = built("town", people=500)
    assert list(network.layers) == ["home", "school", "work", "community"]
    lasting = sum(network.layers[name].stored for name in ("home", "school", "work"))
    assert facts["edges"] == lasting.nnz // 2
    assert f"{facts['edges']} edges and well-mixed" in network.summary
    means = mean_contacts(network.layers["home"].stored, read_groups(network, "age", None).block_of)
    np.testing.assert_allclose(facts["population"]["layers"]["home"]["matrix"]["built"], means)
    assert re.search(rf"0-4 +0.40 / {means[0, 0]:.2f}", cli("info town --people 500").out)


def test_units_are_groups_and_nodes_are_found_by_number():
    network, _ = built("town", people=2500)
    with pytest.raises(net2crn.Net2crnError, match="no group for 2,000 nodes"):
        read_groups(network, "school", None)
    schools = read_groups(network, "school", "rest")
    assert dict(zip(schools.labels, schools.sizes)) == {"1": 250, "2": 250, "rest": 2000}
    assert read_groups(network, "age", None).labels == ("0-4", "5-19", "20-39", "40-64", "65+")
    found = [network.find(label) for label in (7, "7", 7.0, np.int32(7), "07", 2500, "-1", "a")]
    assert found == [7, 7, 7, 7, None, None, None, None]


def test_tables_are_found_beside_the_file_and_never_overwritten(cli):
    Path("data").mkdir()
    Path("data/ages.csv").write_text(text := "0-19,1\n20+,3\n")
    Path("data/own.toml").write_text('people = 40\nages = "ages.csv"\n[layers.friends]\ncontacts = 3\n')
    for command in ("simulate --runs 2 -o", "export -o own.xml --mapping", "outcome --full --runs 2 --by-node"):
        name, options = command.split(" ", 1)
        assert "ages.csv" in cli(f"{name} data/own.toml --model sir {options} data/ages.csv", status=2).err
        assert Path("data/ages.csv").read_text() == text
    assert "no rate names a layer" not in cli("export data/own.toml --model sir -o own.xml").err
