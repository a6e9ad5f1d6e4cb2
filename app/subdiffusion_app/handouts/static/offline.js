const part = (selector) => document.querySelector(selector)
const { frames, present, plots } = JSON.parse(part("#data").textContent)
const slider = part("#slider")
const figures = new Map()

// Each card that any frame has, with a function that shows one state of its plot.
for (const card of frames.flatMap((frame) => frame.cards)) {
  if (figures.has(card.key)) continue
  const element = part("#cards").appendChild(document.createElement("figure"))
  element.className = card.changes ? "chart" : "table"
  element.dataset.card = card.key
  element.innerHTML = `<h3></h3><div class="legend"></div><div class="body"></div><figcaption></figcaption>`
  figures.set(card.key, { element, draw: card.changes && (await plot(card.key, element.children[2])) })
}

async function plot(key, place) {
  const [view] = await Bokeh.embed.embed_item(plots[key], place)
  const changes = view.model.toolbar.tags
  let before = []
  return (numbers) => {
    // What stays is left alone, so a zoom outlasts the slider. The rest is set even if it is equal,
    // since new ranges must be fitted to the frame's shape again.
    for (const number of numbers.filter((number) => !before.includes(number))) {
      for (const [model, values] of changes[number]) model.setv(values, { check_eq: false })
    }
    before = numbers
  }
}

function typeset(formula) {
  const span = document.createElement("span")
  if (window.katex) katex.render(formula, span, { throwOnError: false, strict: false })
  else span.textContent = formula
  return span
}

// Only captions, legends and tables are HTML. All that can hold typed text is set as text.
function show() {
  const frame = frames[slider.value]
  part("#stop").textContent = slider.ariaValueText = frame.stop
  part(".summary").textContent = frame.summary
  part(".remarks").textContent = frame.remarks.join("\n")
  part("#equation").replaceChildren(...frame.equation.map(typeset))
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

const PLAY = part("#play").textContent
let timer = null

function pause() {
  clearInterval(timer)
  timer = null
  part("#play").textContent = PLAY
}

function step() {
  slider.value = (slider.valueAsNumber + 1) % frames.length
  show()
  if (slider.value === slider.max) pause()
}

part("#play").onclick = () => {
  if (timer) return pause()
  part("#play").textContent = "❚❚ Pause"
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
