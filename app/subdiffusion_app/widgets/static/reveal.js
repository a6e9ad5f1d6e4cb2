// Reveal in components.py: scrolls itself into view whenever it stops being hidden.
export function render() {
  const element = document.createElement("div")
  let wasShown = false
  new ResizeObserver(() => {
    const isShown = element.offsetWidth > 0
    // The widgets above it take a moment to get their heights.
    if (isShown && !wasShown) setTimeout(() => element.scrollIntoView({ block: "nearest" }), 400)
    wasShown = isShown
  }).observe(element)
  return element
}
