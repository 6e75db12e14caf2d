"""The alert rules and the dashboard, against what a worker exposes and what Prometheus makes of them."""

import json
import re
import shutil
import subprocess

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from bidcredit.demo.services import ask
from tests.support.events import bid
from tests.support.shared import ROOT

FOLDER = ROOT / "monitoring"
[GROUP] = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"]
ALERTS = {rule["alert"]: rule for rule in GROUP["rules"]}
PANELS = json.loads((FOLDER / "dashboard.json").read_text())["panels"]
TARGETS = [target for panel in PANELS for target in panel["targets"]]

# A sample a minute for two hours, as promtool writes them: a start, a step and how many steps.
HEALTHY = {
    "up": "1+0x120",
    "process_start_time_seconds": "0+0x120",
    "bidcredit_ready": "1+0x120",
    "bidcredit_partitions": "6+0x120",
    "bidcredit_topic_partitions": "6+0x120",
    "bidcredit_lag_records": "40+0x120",
    "bidcredit_events_total": "0+900x120",
    'bidcredit_commit_seconds_bucket,le="0.1"': "0+50x120",
    'bidcredit_commit_seconds_bucket,le="5.0"': "0+50x120",
    'bidcredit_commit_seconds_bucket,le="+Inf"': "0+50x120",
    'bidcredit_rejections_total,code="conflict"': "3+0x120",
    'bidcredit_rejections_total,code="internal_error"': "0+0x120",
    "bidcredit_recoveries_total": "1+0x120",
    "bidcredit_handovers_total": "1+0x120",
}
ALWAYS, LATELY = "1+0x120", "0+0x114 1+0x5"
TROUBLES = [
    (None, {}),
    (None, {"bidcredit_ready": "1+0x119 0"}),
    (None, {"bidcredit_lag_records": "0+0x120", "bidcredit_events_total": "5+0x120"}),
    ("NoWorker", {"bidcredit_ready": "1+0x100"}),
    ("WorkerDown", {"up": "0+0x120"}),
    ("WorkerNotReady", {"bidcredit_ready": "0+0x120"}),
    (
        "WorkerRestarting",
        {
            "process_start_time_seconds": "0+60x120",
            "bidcredit_recoveries_total": "0",
            "bidcredit_handovers_total": "0",
        },
    ),
    ("PartitionsUncounted", {"bidcredit_partitions": "3+0x120"}),
    ("Stalled", {"bidcredit_events_total": "5+0x120"}),
    ("Lagging", {"bidcredit_lag_records": "20000+0x120"}),
    ("OpenTransaction", {"bidcredit_held_partitions": LATELY}),
    ("RedisLostCommits", {"bidcredit_recoveries_total": LATELY}),
    ("RedisLostCommits", {"process_start_time_seconds": "7000+0x120", "bidcredit_handovers_total": "0"}),
    ("RecoverySlow", {"bidcredit_recovering_partitions": ALWAYS}),
    ("Handover", {"bidcredit_handovers_total": LATELY}),
    ("SlowCommits", {'bidcredit_commit_seconds_bucket,le="0.1"': "0+40x120"}),
    ("UnsafeSettings", {"bidcredit_unsafe_settings": LATELY}),
    ("WeakSettings", {"bidcredit_setting_warnings": ALWAYS}),
    ("UnpricedTerms", {"bidcredit_unpriced_terms": ALWAYS}),
    ("RateTableOverdue", {"bidcredit_rate_table_overdue": ALWAYS}),
    ("FactsWaiting", {"bidcredit_waiting_facts": ALWAYS}),
    ("EventsRejected", {'bidcredit_rejections_total,code="conflict"': LATELY}),
    ("InternalError", {'bidcredit_rejections_total,code="internal_error"': LATELY}),
]


@pytest.fixture
def promtool(tmp_path):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")

    def run(*arguments, document=None):
        if document:
            (tmp_path / "given.yml").write_text(json.dumps(document))
            arguments = *arguments, tmp_path / "given.yml"
        done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


def test_every_metric_and_label_is_one_that_a_worker_exposes(live):
    worker = live.start_worker()
    live.feed([bid("wheel")])
    exposed = {"up": []}
    for family in text_string_to_metric_families(ask(worker.port, "/metrics")[1]):
        for sample in family.samples:
            exposed.setdefault(sample.name, []).extend(sample.labels.items())
    worker.kill()

    queries = [(rule["expr"], rule["annotations"]["summary"]) for rule in ALERTS.values()]
    queries += [(target["expr"], target.get("legendFormat", "")) for target in TARGETS]
    used = set()
    for query, text in queries:
        names = set(re.findall(r"\b(?:bidcredit_\w+|process_\w+|up\b)", query))
        assert names
        assert names <= exposed.keys()
        pairs = {pair for name in names for pair in exposed[name]}
        labels = re.findall(r"\w+", " ".join(re.findall(r"\b(?:by|on) \((.*?)\)", query)))
        labels += re.findall(r"{{ ?(?:\$labels\.)?(\w+) ?}}", text)
        assert set(labels) <= {"job", "instance", *dict(pairs)}, query
        assert {each for each in re.findall(r'(\w+)!?=~?"(.*?)"', query) if each[0] != "job"} <= pairs, query
        used |= names
    ours = {name for name in exposed if name.startswith("bidcredit_")}
    assert {name for name in ours - used if not name.endswith(("_created", "_sum", "_count"))} == set()


def test_the_runbook_has_an_entry_for_each_alert_and_no_other():
    assert re.findall(r"^### (Bidcredit\w+)", (ROOT / "docs/how-to/runbook.md").read_text(), re.M) == [
        *ALERTS
    ]
    for name, rule in ALERTS.items():
        assert rule["annotations"]["runbook"] == f"docs/how-to/runbook.md#{name.lower()}"


def test_prometheus_accepts_the_rules_and_the_dashboards_queries(promtool):
    promtool("check", "config", FOLDER / "prometheus.yml")
    queries = [target["expr"].replace("$__rate_interval", "1m") for target in TARGETS]
    rules = [{"record": f"query{number}", "expr": query} for number, query in enumerate(queries)]
    promtool("check", "rules", document={"groups": [{"name": "dashboard", "rules": rules}]})


def test_each_trouble_raises_its_own_alert_and_no_other(promtool):
    assert {f"Bidcredit{name}" for name, _ in TROUBLES if name} == ALERTS.keys()

    def case(alert, changed):
        series = [
            {"series": f'{{job="bidcredit",instance="a",__name__={quoted(name)}}}', "values": values}
            for name, values in (HEALTHY | changed).items()
        ]
        firing = {
            "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
            "eval_time": "2h",
            "exp_samples": [{"labels": f'{{alertname="Bidcredit{alert}"}}', "value": 1}] if alert else [],
        }
        return {"interval": "1m", "input_series": series, "promql_expr_test": [firing]}

    def quoted(name):
        return re.sub(r"^\w+", r'"\g<0>"', name)

    tests = [case(*each) for each in TROUBLES]
    promtool("test", "rules", document={"rule_files": [str(FOLDER / "alerts.yml")], "tests": tests})
