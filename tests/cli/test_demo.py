import socket
import sys
from datetime import datetime, timedelta

from chaintree.cli.simulation.demand import START
from chaintree.cli.simulation.feed import PAST_ROWS, SIMULATIONS
from tests.support.processes import START_PATIENCE, Command, Service, is_gone
from tests.support.waiting import PATIENCE, wait_until

TOKEN = "the-demo-needs-this-token"


class Demo(Service):
    subcommand = "demo"
    ready = "Watch them on the dashboard"

    def read(self, report):
        return self.http.get(f"/models/simulated-demand{report}").json()

    def wait_until_flowing(self, beyond=PAST_ROWS):
        def is_flowing():
            sizes = [model["n"] for model in self.http.get("/models").json()["models"]]
            return len(sizes) == len(SIMULATIONS) and min(sizes) > beyond

        wait_until(is_flowing, "every stream to flow")


def test_it_fills_the_service_keeps_flowing_and_leaves_nothing_behind(tmp_path):
    with Demo(tmp_path) as demo:
        demo.wait_until_flowing()
        assert "These streams are simulated" in demo.output
        assert f"dashboard: {demo.url}/" in demo.output
        for simulation in SIMULATIONS:
            regret = demo.http.get(f"/models/{simulation.model}/metrics").json()["regret"]
            assert regret["constant"] < 0 < regret["reference"]
        assert demo.http.get("/models/simulated-shops").json()["status"]["state"] == "good"

        family = demo.family()
        assert demo.stop() == 0
        wait_until(lambda: all(map(is_gone, family)), "its processes to end")
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["output.log"]


def test_it_takes_another_port_where_the_usual_one_is_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        usual = taken.getsockname()[1]
        code = "from chaintree.cli.demo import demo\n"
        code += (
            f"next(each for each in demo.params if each.name == 'port').default = {usual}\ndemo()"
        )
        with Command(tmp_path, program=(sys.executable, "-c", code)) as demo:
            demo.wait_for(Demo.ready, START_PATIENCE)
            assert f"Port {usual} is in use" in demo.output
            assert f":{usual}/" not in demo.output


def test_a_read_token_alone_is_refused_with_the_remedy(tmp_path):
    demo = Command(tmp_path, "demo", "--port", 0, env={"CHAINTREE_READ_TOKEN": TOKEN})
    with demo:
        assert demo.process.wait(PATIENCE) == 1
        assert demo.output.startswith("Error: the demo writes: set CHAINTREE_TOKEN")


def test_with_a_data_folder_and_a_token_it_goes_on_where_it_stopped(tmp_path):
    with Demo(tmp_path, "--data-dir", "kept", env={"CHAINTREE_TOKEN": TOKEN}) as demo:
        demo.http.headers["Authorization"] = f"Bearer {TOKEN}"
        demo.wait_until_flowing()
        demo.stop()
        demo.start()
        demo.wait_until_flowing(beyond=demo.read("")["n"])

        before, curve, after = demo.read(""), demo.read("/curve?feature=wind"), demo.read("")
        hours = (datetime.fromisoformat(curve["held"]["time"]) - START) / timedelta(hours=1)
        assert before["n"] <= hours + 1 <= after["n"]
