import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from fxdetect.arsvm import ArSvmClassifier, ArSvmSettings, ar_features, cut_windows
from fxdetect.arsvm.floating.svm import Svm
from fxdetect.arsvm.training.search import fit_svm, platt_sigmoid
from fxdetect.errors import FxdetectWarning, InputError

POINT = {"log2_c": (3, 3, 1), "log2_gamma": (0, 0, 1)}


def blobs(classes, each=20, spread=0.6):
    random, codes = np.random.default_rng(classes), np.repeat(np.arange(classes), each)
    return random.normal(size=(classes, 3))[codes] + spread * random.normal(size=(len(codes), 3)), codes


def unchanged(windows):
    return windows.reshape(len(windows), -1)


@pytest.mark.parametrize("classes", [2, 3, 6])
def test_probabilities_equal_libsvms_given_its_vectors_and_sigmoids(classes):
    libsvm = pytest.importorskip("libsvm.svmutil")
    features, codes = blobs(classes)
    theirs = libsvm.svm_train(codes, features.tolist(), "-q -b 1 -c 64 -g 0.5")
    pairs = classes * (classes - 1) // 2
    ours = Svm(
        c=64.0,
        gamma=0.5,
        support_counts=np.array(theirs.nSV[:classes]),
        support_vectors=features[np.array(theirs.get_sv_indices()) - 1],
        dual_coefficients=np.array(theirs.get_sv_coef()).T,
        intercepts=-np.array(theirs.rho[:pairs]),
        sigmoids=np.array([theirs.probA[:pairs], theirs.probB[:pairs]]).T,
    )
    points = 1.5 * np.random.default_rng(0).normal(size=(400, 3))
    expected = libsvm.svm_predict([], points.tolist(), theirs, "-q -b 1")[2]
    np.testing.assert_allclose(ours.probabilities(points), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("classes", [2, 3])
def test_the_search_scores_as_grid_search_does_and_breaks_ties_by_support_vectors(classes):
    features, codes = blobs(classes, each=12, spread=0.4)
    grids = {"log2_c": (-2, 10, 2), "log2_gamma": (-5, 1, 2), "folds": 4, "seed": 1}
    cs, gammas = 2.0 ** np.arange(-2, 11, 2), 2.0 ** np.arange(-5, 2, 2)
    folds = StratifiedKFold(4, shuffle=True, random_state=1)
    peer = GridSearchCV(SVC(), {"C": cs, "gamma": gammas}, cv=folds).fit(features, codes)
    scores = peer.cv_results_["mean_test_score"].reshape(len(cs), -1)
    tied = [(cs[i], gammas[j]) for i, j in np.argwhere(scores > scores.max() - 1e-9)]
    fits = {
        point: SVC(C=point[0], gamma=point[1], decision_function_shape="ovo").fit(features, codes)
        for point in tied
    }
    best = min(tied, key=lambda point: (len(fits[point].support_), *point))

    whole = fit_svm(features, codes, "abc"[:classes], exhaustive=True, **grids)
    pruned = fit_svm(features, codes, "abc"[:classes], **grids)
    np.testing.assert_allclose(whole.accuracies, scores)
    assert len(tied) > 1
    assert np.isnan(pruned.accuracies).any()
    assert (whole.svm.c, whole.svm.gamma) == (pruned.svm.c, pruned.svm.gamma) == best
    decisions = fits[best].decision_function(features).reshape(len(codes), -1) * (-1 if classes == 2 else 1)
    np.testing.assert_allclose(pruned.svm.decisions(features), decisions, atol=1e-6)


def test_on_two_separate_points_the_sigmoid_meets_platts_targets():
    slope, offset = platt_sigmoid(np.repeat([1.0, -1.0], [8, 3]), np.repeat([True, False], [8, 3]))
    assert 1 / (1 + np.exp([slope + offset, offset - slope])) == pytest.approx([9 / 10, 1 / 5])


@pytest.mark.filterwarnings("ignore::fxdetect.errors.FxdetectWarning")
def test_the_classifier_passes_scikit_learns_own_checks():
    results = check_estimator(
        ArSvmClassifier(features=unchanged, folds=2, **POINT), on_skip=None, on_fail=None
    )
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []
    assert len(results) > 40


def test_the_classifier_takes_windows_and_names(recording):
    examples = cut_windows(recording, ArSvmSettings(examples=18))
    classifier = ArSvmClassifier(folds=3, **POINT)
    with pytest.raises(NotFittedError):
        classifier.predict(examples.windows)
    assert cross_val_score(classifier, examples.windows, examples.labels, cv=3).mean() > 0.9
    fitted = pickle.loads(pickle.dumps(clone(classifier).fit(examples.windows, examples.labels)))
    assert fitted.classes_.tolist() == ["blink", "muscle", "none"]
    second, first = np.sort(fitted.svm_.probabilities(ar_features(examples.windows)))[:, 1:].T
    np.testing.assert_allclose(fitted.certainty(examples.windows), 1 - second / first)


def test_a_class_with_fewer_examples_than_folds_gets_fewer_folds():
    features, codes = blobs(2, each=4)
    with pytest.warns(FxdetectWarning, match="only 4 examples, so 4 folds are used in place of 10"):
        assert fit_svm(features, codes, "ab", folds=10, seed=0, **POINT).folds == 4


@pytest.mark.parametrize(
    ("labels", "cause"), [("aaaaaa", "only one class, 'a'"), ("aaaaab", "class 'b' has 1 example")]
)
def test_examples_that_cannot_train_are_refused(labels, cause):
    with pytest.raises(InputError, match=cause):
        ArSvmClassifier().fit(np.random.default_rng(0).normal(size=(6, 20)), list(labels))
