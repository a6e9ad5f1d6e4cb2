// AddressBar in components.py: the “Copy link” button, which also updates the address bar.
export function render({ model }) {
  const button = document.createElement("button")
  button.className = "copy"
  button.textContent = "Copy link"
  button.title = "Copies an address that opens this very screen."
  const link = () => location.origin + location.pathname + (model.query ? `?${model.query}` : "")
  if (matchMedia("(max-width: 899px)").matches) setTimeout(() => { model.narrow = true })
  let timer
  model.on("query", () => {
    // Browsers limit how often the address may change.
    timer ??= setTimeout(() => { timer = null; history.replaceState(null, "", link()) }, 400)
  })
  button.onclick = async () => {
    try {
      await navigator.clipboard.writeText(link())
    } catch {
      // A class's server is often plain http, where there is no clipboard API.
      const field = Object.assign(document.createElement("textarea"), { value: link() })
      document.body.append(field)
      field.select()
      const copied = document.execCommand("copy")
      field.remove()
      button.focus()
      if (!copied) return void prompt("Copy this link:", link())
    }
    button.textContent = "Copied"
    setTimeout(() => { button.textContent = "Copy link" }, 1500)
  }
  return button
}
