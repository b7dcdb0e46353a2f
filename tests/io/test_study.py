"""A study file gives the same field as the Python that it mirrors, or says which key is wrong."""

import numpy as np
import pytest
import xarray as xr

import fieldarray as fa
from fieldarray.io.study import Study

STUDY = """\
samples = 3
seed = 7
dtype = "float32"
chunks = {sample = 2}

[field]
type = "GaussianField"
mean = 2.5
covariance = {type = "Matern", length = [3.0, 1.0], nu = 2.5}

[domain]
type = "Grid"
shape = [6, 4]
"""
FIELD = fa.GaussianField(fa.Matern((3.0, 1.0), nu=2.5), mean=2.5)
WITHOUT_DOMAIN = STUDY.partition("[domain]")[0]


@pytest.fixture
def read(tmp_path):
    def read(content):
        file = tmp_path / "study.toml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return Study.read(file)

    return read


def test_a_study_samples_as_python_does(read, no_computing):
    with no_computing():
        study = read(STUDY)
        z = study.sample()
    expected = FIELD.sample(fa.Grid((6, 4)), 3, seed=7, dtype="float32", chunks={"sample": 2})
    assert (study.field, study.domain) == (FIELD, fa.Grid((6, 4)))
    assert z.data.name == expected.data.name
    xr.testing.assert_identical(z, expected)
    other = study.sample(range(4, 6), seed=0)
    assert (other["sample"].values.tolist(), other.attrs["seed"]) == ([4, 5], 0)


def test_labels(read):
    z = read('name = "head"\nunits = "m"\ntitle = "Head"\n' + STUDY).sample()
    assert (z.name, z.attrs["units"], z.attrs["long_name"]) == ("head", "m", "Head")


@pytest.mark.parametrize(
    "content",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.replace("\n", "\r\n").encode("utf-16"),
        STUDY.replace("\n", "\r"),
        f"# Länge in µm\n{STUDY}".encode("cp1252"),
    ],
    ids=["mark", "utf-16", "old mac", "code page"],
)
def test_other_encodings(read, content):
    assert read(content).field == FIELD


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("samples", "sample", "There is no key 'sample'. Did you mean 'samples'"),
        ("[field]", "[Field]", "Did you mean 'field'"),
        ("= 3\n", "= 0\n", "samples: It should be greater than or equal to 1, got 0"),
        ("= 3\n", '= "3"\n', "samples: It should be a valid integer"),
        ("float32", "int8", "dtype: It should be 'float64' or 'float32'"),
        ("length", "lenght", r"field\.covariance: Matern has no key 'lenght'.*'length'"),
        ("[3.0, 1.0]", "-3.0", r"field\.covariance: length must be positive"),
        ("mean = 2.5", "mean = nan", "field: mean must be a finite number"),
        ('"Matern"', '"Matérn"', r"field\.covariance: .*Did you mean 'Matern'"),
        ('"Matern"', '"os.system"', "There is no type 'os.system'"),
        ('type = "Matern", ', "", r"field\.covariance: It needs the key 'type'"),
        ('type = "Grid"', 'Type = "Grid"', "domain: .*Did you mean 'type'"),
        ("shape = [6, 4]", "", "domain: Grid needs the key 'shape'"),
        ("shape = [6, 4]", "shape = [6, 4]\nseed = 1", r"domain\.seed: Move seed above"),
        ("[6, 4]", "[6, 4, 2]", "3"),
        ("{sample = 2}", "{samples = 2}", "chunks .*Did you mean 'sample'"),
        ("seed = 7", 'name = "x"', "name: 'x' is taken"),
        ("mean = 2.5", "mean = 2,5", "Line 8 .*decimal point"),
        ("mean = 2.5", "mean = .5", "Line 8 .*digit on both sides"),
        ('"Grid"', "“Grid”", "Line 12 .*straight quotes"),
        ('"Grid"', "Grid", 'Line 12 .*"quotes"'),
        ("[6, 4]", "(6, 4)", r"Line 13 .*\[brackets\]"),
        ("seed = 7", "seed = 7\nseed = 8", "Line 3 .*twice"),
        ("[6, 4]", '[6, 4]\n[output]\nfile = "a.nc"', r"\[\[output\]\]"),
        ("[6, 4]", '[6, 4]\n[[output]]\nfile = "../a.nc"', r"output\[0\]: file must be a plain"),
        ("[6, 4]", "[" * 40 + "]" * 40, "nests more than 32"),
        ("[6, 4]", "[" * 4000 + "]" * 4000, "nests more than 32"),
        ("seed = 7", "#" * 2**20, "over the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_in_one_line(read, old, new, message):
    with pytest.raises(ValueError, match=f"^study.toml.*{message}") as caught:
        read(STUDY.replace(old, new, 1)).sample()
    assert "\n" not in str(caught.value)


def test_points_come_from_a_table_beside_the_study(read, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "sites.csv").write_text("id;North;East\na;1,5;2\nb;3;4\n")
    domain = "[domain]\ntype = 'table'\nfile = 'data\\sites.csv'\ncolumns = ['east', 'north']"
    assert read(WITHOUT_DOMAIN + domain).domain == fa.Points({"east": [2, 4], "north": [1.5, 3]})
    with pytest.raises(ValueError, match=r"domain: There is no file .*'sites\.csv'"):
        read(WITHOUT_DOMAIN + domain.replace("sites", "site"))
    sphere = """[domain]
    type = "SpherePoints"
    longitude = {type = "table", file = "data/sites.csv", column = "east"}
    latitude = {type = "table", file = "data/sites.csv", column = "north"}
    """
    np.testing.assert_array_equal(read(WITHOUT_DOMAIN + sphere).domain.latitude, [1.5, 3])
