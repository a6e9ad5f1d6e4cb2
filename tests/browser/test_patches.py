"""The two fixes in static/patches.js for how a page applies the server's changes."""

import pytest


@pytest.mark.slow
def test_a_button_that_has_just_arrived_is_not_sent_back_whole(server, new_driver, tmp_path):
    """Bokeh's server would warn "reference already known"."""
    driver, sent = new_driver(), []
    driver.page.on("websocket", lambda socket: socket.on("framesent", lambda f: sent.append(f)))
    driver.open(server)
    driver.click("Export")
    driver.download("py", tmp_path)
    clicks = [frame for frame in sent if '"dom_event"' in str(frame)]
    assert len(clicks) >= 2
    assert [frame[:300] for frame in clicks if '"type":"object"' in frame] == []


# The second value arrives at the worst moment: when the page has just drawn the first.
TWO_VALUES = """async (input, [first, second]) => {
    const doc = Bokeh.documents[0]
    const {data} = [...doc.all_models].find(model => model.css_classes?.includes("control-n"))
    const send = (value) => doc.apply_json_patch(
        {events: [{kind: "ModelChanged", model: data.ref(), attr: "value", new: value}]})
    const drawn = new Promise(done => new MutationObserver(done).observe(input, {attributes: true}))
    send(first)
    await drawn
    send(second)
    await new Promise(done => setTimeout(done, 300))
    return [data.value, input.valueAsNumber]
}"""


@pytest.mark.slow
def test_a_widget_keeps_the_later_of_two_values_from_the_server(visit):
    driver = visit()
    slider = driver.slider("n")
    # React puts off its effects only after a slow drawing.
    processor = driver.page.context.new_cdp_session(driver.page)
    processor.send("Emulation.setCPUThrottlingRate", {"rate": 20})
    for first, second in [(5, 2), (30, 31), (7, 100)]:
        assert slider.evaluate(TWO_VALUES, [first, second]) == [second, second]
