// Upload in upload.py: a drop zone that checks the limits and sends the files in one message.

const readAsBase64 = (file) => new Promise((resolve, reject) => {
  const reader = new FileReader()
  reader.onload = () => resolve([file.name, reader.result.split("base64,")[1] ?? ""])
  reader.onerror = reject
  reader.readAsDataURL(file)
})

let pasteCount = 0

export function render({ model }) {
  const zone = document.createElement("label")
  zone.className = "zone"
  zone.innerHTML = `<input type="file"><span><b></b>, or <u>browse</u></span>
    <span class="hint"></span><span class="upload-error" role="alert"></span>`
  const find = (name) => zone.querySelector(name)
  const input = find("input")
  const limit = `${model.max_bytes / 1e6} MB`
  input.multiple = model.max_files > 1
  const show = (error = "") => {
    find("b").textContent = model.prompt
    find(".hint").textContent = `${model.note} Up to ${limit}${input.multiple ? " in all" : ""}, seen only by you.`
    find(".upload-error").textContent = error
  }
  const send = async (files) => {
    const size = files.reduce((sum, file) => sum + file.size, 0)
    if (!files.length) return
    if (files.length > model.max_files) {
      return show(`These are ${files.length} files. Drop at most ${model.max_files}.`)
    }
    if (size > model.max_bytes) {
      return show(`That is ${Math.ceil(size / 1e5) / 10} MB, and the limit is ${limit}.`)
    }
    find(".hint").textContent = "Sending…"
    try {
      model.send_msg(await Promise.all(files.map(readAsBase64)))
    } catch {
      show("That could not be read. If it is a folder, drop the files in it.")
    }
  }
  input.onchange = async () => {
    await send([...input.files])
    input.value = "" // so that the same file can be chosen again after it has been corrected
  }
  zone.ondragover = (event) => { event.preventDefault(); zone.classList.add("over") }
  zone.ondragleave = () => zone.classList.remove("over")
  zone.ondrop = (event) => {
    event.preventDefault()
    zone.classList.remove("over")
    send([...event.dataTransfer.files])
  }
  const paste = (event) => {
    const text = event.clipboardData.getData("text/plain")
    // A field keeps a single line for itself. Several lines can only be meant as a table.
    const isTable = /\S[^]*[\r\n][^]*\S/.test(text) && !event.composedPath()[0].matches?.("textarea:read-write")
    if (!zone.offsetParent || !isTable) return
    event.preventDefault()
    send([new File([text], `pasted text ${String.fromCharCode(65 + pasteCount++ % 26)}`)])
  }
  if (model.takes_paste) document.addEventListener("paste", paste)
  model.on("remove", () => document.removeEventListener("paste", paste))
  model.on(["prompt", "note"], () => show())
  model.on("msg:custom", show)
  show()
  return zone
}
