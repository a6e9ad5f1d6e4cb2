// Shows the problem's data as code, with a button for each language and one that copies the text.
const LANGUAGES = { numpy: "NumPy", matlab: "MATLAB", latex: "LaTeX" }

export function render({ model }) {
  const box = document.createElement("div")
  box.className = "listing"
  box.innerHTML = `<div class="bar" role="group" aria-label="Language"></div>
    <textarea readonly spellcheck="false" aria-label="The problem's data"></textarea>`
  const bar = box.querySelector(".bar")
  const text = box.querySelector("textarea")
  const button = (label, onclick) =>
    bar.appendChild(Object.assign(document.createElement("button"), { textContent: label, onclick }))
  let language = "numpy"
  const choices = Object.entries(LANGUAGES).map(([key, label]) =>
    [key, button(label, () => { language = key; show() })])
  const show = () => {
    text.value = model.texts[language] ?? ""
    for (const [key, choice] of choices) choice.setAttribute("aria-pressed", key === language)
  }
  const copy = button("Copy", async () => {
    let copied = true
    try {
      await navigator.clipboard.writeText(text.value)
    } catch {
      text.select() // plain http has no clipboard API
      copied = document.execCommand("copy")
    }
    copy.textContent = copied ? "Copied" : "Press Ctrl+C"
    setTimeout(() => { copy.textContent = "Copy" }, 1500)
  })
  copy.className = "copy"
  model.on("texts", show)
  show()
  return box
}
