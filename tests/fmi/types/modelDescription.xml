<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="types" instantiationToken="types">
  <CoSimulation modelIdentifier="types"/>
  <TypeDefinitions>
    <EnumerationType name="Mode"><Item name="slow" value="1"/><Item name="fast" value="2"/></EnumerationType>
  </TypeDefinitions>
  <ModelVariables>
    <Float64 name="time" valueReference="100" causality="independent"/>
    <UInt64 name="columns" valueReference="0" causality="structuralParameter" variability="fixed" start="1"/>
    <Float32 name="f32" valueReference="1" causality="input" start="0"/>
    <Float32 name="out.f32" valueReference="51" causality="output"/>
    <Int8 name="i8" valueReference="2" causality="input" start="0"/>
    <Int8 name="out.i8" valueReference="52" causality="output"/>
    <UInt8 name="u8" valueReference="3" causality="input" start="0"/>
    <UInt8 name="out.u8" valueReference="53" causality="output"/>
    <Int16 name="i16" valueReference="4" causality="input" start="0"/>
    <Int16 name="out.i16" valueReference="54" causality="output"/>
    <UInt16 name="u16" valueReference="5" causality="input" start="0"/>
    <UInt16 name="out.u16" valueReference="55" causality="output"/>
    <Int32 name="i32" valueReference="6" causality="input" start="0"/>
    <Int32 name="out.i32" valueReference="56" causality="output"/>
    <UInt32 name="u32" valueReference="7" causality="input" start="0"/>
    <UInt32 name="out.u32" valueReference="57" causality="output"/>
    <Int64 name="i64" valueReference="8" causality="input" start="0"/>
    <Int64 name="out.i64" valueReference="58" causality="output"/>
    <UInt64 name="u64" valueReference="9" causality="input" start="0"/>
    <UInt64 name="out.u64" valueReference="59" causality="output"/>
    <Boolean name="flag" valueReference="10" causality="input" start="false"/>
    <Boolean name="out.flag" valueReference="60" causality="output"/>
    <Enumeration name="mode" valueReference="11" causality="input" declaredType="Mode" start="1"/>
    <Enumeration name="out.mode" valueReference="61" causality="output" declaredType="Mode"/>
    <String name="text" valueReference="12" causality="input"><Start value=""/></String>
    <String name="out.text" valueReference="62" causality="output"/>
    <Binary name="blob" valueReference="13" causality="input"><Start value=""/></Binary>
    <Binary name="out.blob" valueReference="63" causality="output"/>
    <Float64 name="grid" valueReference="14" causality="input" start="0"><Dimension start="2"/><Dimension valueReference="0"/></Float64>
    <Float64 name="out.grid" valueReference="64" causality="output"><Dimension start="2"/><Dimension valueReference="0"/></Float64>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="51" dependencies="1"/>
    <Output valueReference="52" dependencies="2"/>
    <Output valueReference="53" dependencies="3"/>
    <Output valueReference="54" dependencies="4"/>
    <Output valueReference="55" dependencies="5"/>
    <Output valueReference="56" dependencies="6"/>
    <Output valueReference="57" dependencies="7"/>
    <Output valueReference="58" dependencies="8"/>
    <Output valueReference="59" dependencies="9"/>
    <Output valueReference="60" dependencies="10"/>
    <Output valueReference="61" dependencies="11"/>
    <Output valueReference="62" dependencies="12"/>
    <Output valueReference="63" dependencies="13"/>
    <Output valueReference="64" dependencies="14"/>
  </ModelStructure>
</fmiModelDescription>
