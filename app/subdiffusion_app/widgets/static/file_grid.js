// FileGrid in file_grid.py. Only the rows in sight exist as elements, and all text is set as text.

const ROW_HEIGHT = 20, HEAD_HEIGHT = 42 // pixels, as in file_grid.css
const MAX_SCROLL = 4e6 // browsers limit the height of an element

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties)
  element.append(...children)
  return element
}

function menu(options, chosen, label, onchange) {
  const select = make("select", { ariaLabel: label }, ...options.map((text) => new Option(text)))
  select.selectedIndex = chosen
  select.onchange = () => onchange(select.selectedIndex)
  return select
}

// Long decimals are rounded for the eye. The tooltip has them in full.
function shorten(text) {
  if (!/^-?\d*\.\d{8,}(e[-+]?\d+)?$/i.test(text)) return text
  const rounded = +(+text).toPrecision(7)
  return Math.abs(rounded) < 1e7 ? `${rounded}` : rounded.toExponential()
}

export function render({ model }) {
  const box = make("div", { className: "file" })
  box.innerHTML = `<div class="question" role="alert"></div><div class="bar"></div>
    <div class="cells" tabindex="0" role="region" aria-label="The file">
      <div class="extent"><table><thead></thead><tbody></tbody></table></div></div>
    <div class="row-menu" hidden></div><div class="taken"></div>`
  const find = (name) => box.querySelector(name)
  const [cells, rowMenu] = [find(".cells"), find(".row-menu")]
  const send = (message) => model.send_msg({ ...message, serial: model.contents.serial })
  const button = (text, message) =>
    make("button", { textContent: text, onclick: () => { rowMenu.hidden = true; send(message) } })
  let page, key, proposedTop, awaited, top = 1

  const inSight = () => Math.max(1, Math.floor((cells.clientHeight - HEAD_HEIGHT) / ROW_HEIGHT))
  const hiddenRows = () => Math.max(0, model.contents.count - inSight())
  const step = () => Math.min(ROW_HEIGHT, MAX_SCROLL / hiddenRows())

  const openRowMenu = (event, number, marks) => {
    const { left, top } = box.getBoundingClientRect()
    const isUsed = marks.includes("u")
    rowMenu.replaceChildren(
      button(isUsed ? `Leave out row ${number}` : `Take back row ${number}`, { row: number, skip: isUsed }),
      ...(model.contents.timed ? [button("The process begins here", { row: number, limit: "first" }),
        button("End here", { row: number, limit: "last" })] : []))
    rowMenu.firstChild.hidden = !isUsed && !marks.includes("left-out")
    rowMenu.style.translate = `${event.clientX - left + 8}px ${event.clientY - top - 10}px`
    rowMenu.hidden = !rowMenu.querySelector("button:not([hidden])")
    event.stopPropagation()
  }

  const drawRow = (number) => {
    const { columns, editable } = model.contents
    const row = page.rows[number - page.first] ?? []
    const marks = row.map(([, mark]) => mark)
    const line = make("tr", {}, make("th", { textContent: number, scope: "row" }))
    line.classList.toggle("faulty", number === model.contents.faulty)
    if (editable && marks.some((mark) => mark && mark !== "header" && mark !== "block")) {
      line.firstChild.onclick = (event) => openRowMenu(event, number, marks)
    }
    for (let k = 0; k < columns.length; k++) {
      const [text, mark] = row[k] ?? ["", ""]
      const cell = make("td", { textContent: shorten(text), title: text })
      cell.dataset.mark = mark
      const at = [number, k]
      if (mark === "block") cell.onclick = () => send({ block: at })
      if (editable && (mark === "u" || mark === "left-out")) cell.onclick = () => send({ cell: at })
      // A note runs on over the empty cells beside it, as in a spreadsheet.
      while (text && !mark && k + 1 < columns.length && !row[k + 1]?.join("")) [k, cell.colSpan] = [k + 1, cell.colSpan + 1]
      line.append(cell)
    }
    for (const cell of line.children) cell.classList.toggle("clickable", !!cell.onclick)
    return line
  }

  const drawRows = () => {
    if (!page || !cells.clientHeight) return
    const count = Math.min(inSight() + 1, model.contents.count - top + 1)
    find(".extent").style.height = `${cells.clientHeight + hiddenRows() * step()}px`
    if (top < page.first || top + count > page.first + page.rows.length) {
      if (!awaited) send({ page: top - 20 })
      awaited = true
      return
    }
    find("tbody").replaceChildren(...Array.from({ length: count }, (_, i) => drawRow(top + i)))
    // Once the file's own headers are out of sight, they stand in for the letters.
    const scrolledOn = !find("[data-mark=header]")
    for (const [k, label] of [...box.querySelectorAll(".letter")].entries()) {
      const { letter, header } = model.contents.columns[k]
      label.textContent = scrolledOn && header || letter
    }
  }

  const drawHead = () => {
    const { columns, roles } = model.contents
    const keys = roles.map(([role]) => role)
    const heads = columns.map(({ letter, header, role }, k) => {
      const longest = Math.max(...page.rows.slice(0, 30).map((row) => row[k]?.[1] ? shorten(row[k][0]).length : 0))
      const head = make("th", { title: header, scope: "col" }, make("div", { className: "letter" }))
      head.style.width = `${longest || role !== null ? Math.min(240, Math.max(96, 7.2 * longest + 14)) : 60}px`
      head.dataset.mark = role ?? ""
      if (role !== null) {
        head.append(menu(roles.map(([, label]) => label), keys.indexOf(role), `Role of ${header || letter}`,
          (index) => send({ column: k, role: keys[index] })))
      }
      return head
    })
    const corner = make("th")
    corner.style.width = `${14 + 8 * `${model.contents.count}`.length}px`
    find("thead").replaceChildren(make("tr", {}, corner, ...heads))
    const width = [corner, ...heads].reduce((sum, head) => sum + parseFloat(head.style.width), 0)
    find(".extent").style.minWidth = `${width}px`
  }

  const scrollTo = (row) => {
    top = Math.min(row, hiddenRows() + 1)
    drawRows()
    cells.scrollTop = (top - 1) * step()
  }

  // In a wide table, the columns in use may lie beyond the right edge.
  const showColumnsInUse = () => {
    const used = [...box.querySelectorAll("thead :is([data-mark=t], [data-mark=x], [data-mark=u])")]
    const [left, right] = [cells.scrollLeft, cells.scrollLeft + cells.clientWidth]
    if (used.length && !used.some((head) => head.offsetLeft >= left && head.offsetLeft + head.offsetWidth <= right)) {
      cells.scrollLeft = used[0].offsetLeft - find("th").offsetWidth
    }
  }

  const show = () => {
    const { question, answers, menus, summary, changed, editable } = model.contents
    if (!menus) return
    const focused = box.getRootNode().activeElement?.ariaLabel
    box.classList.toggle("asking", !summary)
    box.style.setProperty("--all-rows", `${HEAD_HEIGHT + ROW_HEIGHT * (model.contents.count + 1)}px`)
    find(".question").replaceChildren(...(question
      ? [make("b", { textContent: question }), ...answers.map((text, i) => button(text, { answer: i }))] : []))
    find(".bar").replaceChildren(...menus.map(([name, options, chosen]) =>
      make("label", {}, make("span", { textContent: name }),
        menu(options, chosen, name, (option) => send({ menu: name, option })))))
    find(".taken").replaceChildren(summary, " ", ...(changed ? [button("Undo my choices", { reset: true })] : []))
    if (!changed && editable && summary) {
      find(".taken").append(make("span", { className: "hint", textContent: "Click a row's number for its menu." }))
    }
    [page, awaited, rowMenu.hidden] = [model.contents.page, false, true]
    drawHead()
    if (key !== model.contents.key) [top, cells.scrollLeft] = [model.contents.top, 0]
    else if (proposedTop !== model.contents.top && Math.abs(model.contents.top - top) > inSight()) top = model.contents.top
    key = model.contents.key
    proposedTop = model.contents.top
    scrollTo(top)
    if (!focused) requestAnimationFrame(showColumnsInUse)
    if (focused) [...box.querySelectorAll("select")].find((each) => each.ariaLabel === focused)?.focus({ preventScroll: true })
  }

  cells.onscroll = () => {
    const row = 1 + Math.min(hiddenRows(), Math.round(cells.scrollTop / step()))
    if (row !== top) [top, rowMenu.hidden] = [row, true]
    drawRows()
  }
  box.onclick = box.onmouseleave = () => { rowMenu.hidden = true }
  new ResizeObserver(() => page && scrollTo(top)).observe(cells)
  model.on("msg:custom", (sent) => {
    if (sent.serial !== model.contents.serial) return
    [page, awaited] = [sent, false]
    drawRows()
  })
  model.on("contents", show)
  show()
  return box
}
