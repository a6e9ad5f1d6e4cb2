// Runs an offline page: its slider replays the frames that handouts/offline.py has recorded.

const find = (selector) => document.querySelector(selector)
const { frames, present, plots } = JSON.parse(find("#data").textContent)
const slider = find("#slider")
const figures = new Map()

// Make an element for each card that occurs in any frame. A chart also gets a `draw` function.
for (const card of frames.flatMap((frame) => frame.cards)) {
  if (figures.has(card.key)) continue
  const element = find("#cards").appendChild(document.createElement("figure"))
  element.className = card.changes ? "chart" : "table"
  element.dataset.card = card.key
  element.innerHTML = `<h3></h3><div class="legend"></div><div class="body"></div><figcaption></figcaption>`
  figures.set(card.key, { element, draw: card.changes && (await embedPlot(card.key, element.children[2])) })
}

// Embeds a figure, and returns a function that applies the recorded changes with given indices.
async function embedPlot(key, container) {
  const [view] = await Bokeh.embed.embed_item(plots[key], container)
  const changes = view.model.toolbar.tags
  let applied = []
  return (indices) => {
    // Changes that are already applied are skipped, so a zoom survives a move of the slider. The
    // others are set even if equal, since new ranges must be fitted to the plot's shape again.
    for (const index of indices.filter((index) => !applied.includes(index))) {
      for (const [model, values] of changes[index]) model.setv(values, { check_eq: false })
    }
    applied = indices
  }
}

function typeset(formula) {
  const span = document.createElement("span")
  if (window.katex) katex.render(formula, span, { throwOnError: false, strict: false })
  else span.textContent = formula
  return span
}

// Captions, legends, tables and remarks are HTML that was escaped. All else is set as text.
function show() {
  const frame = frames[slider.value]
  find("#stop").textContent = slider.ariaValueText = frame.stop
  find(".summary").textContent = frame.summary
  find(".remarks").innerHTML = frame.remarks
  find("#equation").replaceChildren(...frame.equation.map(typeset))
  for (const [key, { element, draw }] of figures) {
    const card = frame.cards.find((card) => card.key === key)
    element.hidden = !card
    if (!card) continue
    const [title, legend, body, caption] = element.children
    element.classList.toggle("wide", card.wide)
    title.textContent = card.title
    legend.innerHTML = card.legend ?? ""
    caption.innerHTML = card.caption
    if (draw) draw(card.changes)
    else body.innerHTML = card.table
  }
}

const PLAY = find("#play").textContent
let timer = null

function pause() {
  clearInterval(timer)
  timer = null
  find("#play").textContent = PLAY
}

function step() {
  slider.value = (slider.valueAsNumber + 1) % frames.length
  show()
  if (slider.value === slider.max) pause()
}

find("#play").onclick = () => {
  if (timer) return pause()
  find("#play").textContent = "❚❚ Pause"
  timer = setInterval(step, Math.min(600, 6000 / frames.length))
  step()
}
slider.max = frames.length - 1
slider.value = frames.findIndex((frame) => frame.stop === present)
slider.oninput = () => {
  pause()
  show()
}
show()
document.body.dataset.state = "ready"
