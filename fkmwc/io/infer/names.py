"""What the name of a variable or a column suggests that it holds."""

import re
import unicodedata
from enum import IntEnum
from typing import NamedTuple


class Evidence(IntEnum):
    """How strongly a name says that its column or variable has some role."""

    AGAINST = -1
    NONE = 0
    WEAK = 1
    LIKELY = 2
    CLEAR = 3


class Split(IntEnum):
    """The parts into which a dataset may be split, in the order in which they are joined."""

    TRAIN = 0
    VALIDATION = 1
    TEST = 2


class SplitName(NamedTuple):
    split: Split
    rest: str  # the name without the word for the split


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split())


_LABELS = _set(
    "label labels lbl lbls class classes gnd gnds gt gth truth groundtruth target targets "
    "truelabel truelabels trueclass classlabel classlabels classid ytrue species"
)
# These mean labels as a whole name, and may mean anything within a longer one.
_LOOSE_LABELS = _set(
    "y ys lab labs group groups grp category categories cluster clusters type kind outcome "
    "diagnosis variety cultivar digit community segment genre identity klasse classe clase "
    "etiqueta gruppe groupe grupo kategorie categorie categoria класс 类别 标签"
)
_FEATURES = _set(
    "x xs fea feas feat feats feature features data dat attrb attr attribute attributes samples "
    "meas inputs input images image imgs img faces points patterns views view instances"
)
_NOT_DATA = _set(
    "idx ind inds index indexes indices fold folds split splits mask masks perm order "
    "pred predicted prediction predictions init centers centres centroids cv"
)
_IDS = _set("id ids uuid guid identifier")
_ENTITIES = _set(
    "row rowid rowname rownames rownum sample subject patient participant record serial name "
    "names node item customer user zip zipcode postcode barcode gene probe orf yorf"
)
# These name measurements too: NO is a gas, and an index may be one of prices.
_COUNTERS = _set("index idx no nr num number key code case obs observation")
_DATES = _set("date datetime timestamp datum year yr jahr année año ano")
_DATE_PARTS = _set("month day hour minute")
_TIMES = _set("time times timepoint timepoints hour hours day days minutes dose wavelength")
_DISTANCES = _set("dist dists distance distances dissimilarity dissimilarities distmat dmat")
_GRAPHS = _set("adj adjacency graph network net affinity similarity sim links cites kernel")

# The settings that Eisen's Cluster and TreeView keep among a table's columns and rows.
CLUSTER_COLUMNS, CLUSTER_ROWS = ("GWEIGHT", "GORDER"), ("EWEIGHT", "EORDER", "AID")

# For each split, a pattern that may stand anywhere in a name, and its abbreviations.
_SPLITS = {
    Split.TRAIN: (r"train(?:ing)?", ("tr", "trn")),
    Split.VALIDATION: (r"valid(?:ation)?", ("val", "va", "dev")),
    Split.TEST: (r"test(?:ing)?", ("te", "ts", "tst", "tt")),
}


def words(name: str) -> list[str]:
    """Split `trueLabel_2` into true, label and 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", spaced).casefold())


def label_evidence(name: str) -> Evidence:
    """Clear for `class`, likely for `group`, and weak for a name with such a word in it."""
    parts = [word for word in words(name) if not word.isdigit() and word not in _IDS]
    if "".join(parts) in _LABELS:
        return Evidence.CLEAR
    if "".join(parts) in _LOOSE_LABELS:
        return Evidence.LIKELY
    has_word = _LABELS.intersection(parts) or "label" in name.lower()
    ends_in_word = parts and parts[-1] in _LOOSE_LABELS - {"y", "ys", "lab", "labs", "digit"}
    return Evidence.WEAK if has_word or ends_in_word else Evidence.NONE


def id_evidence(name: str) -> Evidence:
    """Clear for `CustomerID`, likely for what a row stands for, as `patient`; weak for `no`."""
    parts = words(name)
    if _IDS.intersection(parts[:1] + parts[-1:]):
        return Evidence.CLEAR
    if "".join(parts).removesuffix("id") in _ENTITIES or name.strip() == "#":
        return Evidence.LIKELY
    ends_in_word = parts and (parts[-1] in _ENTITIES | _COUNTERS or parts[-1].endswith("id"))
    return Evidence.WEAK if ends_in_word else Evidence.NONE


def feature_evidence(name: str) -> Evidence:
    """Likely for `X` or `fea2`, and weak for a name with such a word in it."""
    parts = [word for word in words(name) if not word.isdigit()]
    if "".join(parts) in _FEATURES:
        return Evidence.LIKELY
    return Evidence.WEAK if _FEATURES.intersection(parts) else Evidence.NONE


def is_bookkeeping(name: str) -> bool:
    """Whether it names folds, index lists or some method's output."""
    parts = words(name)
    return bool(_NOT_DATA.intersection(parts)) or "".join(parts).endswith(("idx", "index", "mask"))


def is_unnamed(name: str) -> bool:
    """Whether it is what pandas or R calls a row index that had no name."""
    return re.fullmatch(r"|Unnamed: ?\d+(\.\d+)?|\.\.\.1|level_0", name) is not None


def is_numbered(name: str) -> bool:
    """Whether it is no name, or what pandas or R calls a column that had none."""
    return re.fullmatch(r"|V?\d+", name) is not None


def is_date(name: str) -> bool:
    """Whether it says when a sample was taken. The year in which it was built is a feature."""
    parts = words(name)
    return "".join(parts) in _DATES or not {"date", "datetime", "timestamp"}.isdisjoint(parts)


def is_date_part(name: str) -> bool:
    return name.casefold() in _DATE_PARTS


def is_time_axis(name: str) -> bool:
    return bool(_TIMES.intersection(words(name)[:1]))


def suggests_distances(name: str) -> bool:
    return name == "D" or bool(_DISTANCES.intersection(words(name)))


def suggests_graph(name: str) -> bool:
    return name in ("W", "G") or bool(_GRAPHS.intersection(words(name)))


def split_of(name: str) -> SplitName | None:
    """The split that a name mentions, if any: `Xtest` is the test split of `x`."""
    parts = words(name)
    for split, (pattern, short_forms) in _SPLITS.items():
        rest, found = re.subn(pattern, "", " ".join(parts), count=1)
        if found:
            return SplitName(split, " ".join(rest.split()))
        for at, word in enumerate(parts):
            if word in short_forms or (word[0] in "xy" and word[1:] in short_forms):
                kept = [] if word in short_forms else [word[0]]
                return SplitName(split, " ".join([*parts[:at], *kept, *parts[at + 1 :]]))
    return None
