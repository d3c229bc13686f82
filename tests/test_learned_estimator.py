from tests.test_manual import ROOT, follow


def test_the_pages_estimator_beats_least_squares(tmp_path, monkeypatch):
    import campaign

    monkeypatch.chdir(tmp_path)
    follow(ROOT / "docs/how-to/learned-estimator.md")
    errors = campaign.load("runs/learned").cube["channel_nmse"].sel(snr_db=10)
    assert errors.sel(receiver="learned") < errors.sel(receiver="LS") / 3
