<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
  <net id="cell" type="http://www.pnml.org/version-2009/grammar/ptnet">
    <name><text>Drilling cell</text></name>
    <page id="page">
      <place id="pallets"><graphics><position x="280" y="260"/></graphics><initialMarking><text>2</text></initialMarking><toolspecific tool="pnml-tools.analysis" version="1"><steadyState wait="0" critical="false"/></toolspecific></place>
      <place id="loaded"><graphics><position x="180" y="160"/></graphics><toolspecific tool="pnml-tools.analysis" version="1"><steadyState wait="3.7" critical="false"/></toolspecific></place>
      <place id="drilled"><graphics><position x="380" y="160"/></graphics><toolspecific tool="pnml-tools.analysis" version="1"><steadyState wait="0" critical="true"/></toolspecific></place>
      <place id="loader_free"><graphics><position x="80" y="60"/></graphics><initialMarking><text>1</text></initialMarking><toolspecific tool="pnml-tools.analysis" version="1"><steadyState wait="3.7" critical="false"/></toolspecific></place>
      <place id="drill_free"><graphics><position x="380" y="60"/></graphics><initialMarking><text>1</text></initialMarking><toolspecific tool="pnml-tools.analysis" version="1"><steadyState wait="0" critical="true"/></toolspecific></place>
      <transition id="load"><graphics><position x="80" y="160"/></graphics><delay><interval xmlns="http://www.w3.org/1998/Math/MathML" closure="closed"><cn>20</cn><cn>20</cn></interval></delay><toolspecific tool="pnml-tools" version="1"><duration>2</duration><servers>infinite</servers></toolspecific><toolspecific tool="pnml-tools.analysis" version="1"><recurrence>load(k) = max(unload(k-2) + 2, load(k-1) + 2)</recurrence><steadyState cycleTime="5.7" earliest="-3.7" latest="0" slack="3.7" critical="false"/></toolspecific></transition>
      <transition id="drill"><graphics><position x="280" y="160"/></graphics><delay><interval xmlns="http://www.w3.org/1998/Math/MathML" closure="closed"><cn>37</cn><cn>37</cn></interval></delay><toolspecific tool="pnml-tools" version="1"><duration>3.7</duration><servers>infinite</servers></toolspecific><toolspecific tool="pnml-tools.analysis" version="1"><recurrence>drill(k) = max(load(k) + 2, unload(k-1) + 2)</recurrence><steadyState cycleTime="5.7" earliest="2" latest="2" slack="0" critical="true"/></toolspecific></transition>
      <transition id="unload"><graphics><position x="480" y="160"/></graphics><delay><interval xmlns="http://www.w3.org/1998/Math/MathML" closure="closed"><cn>20</cn><cn>20</cn></interval></delay><toolspecific tool="pnml-tools" version="1"><duration>2</duration><servers>infinite</servers></toolspecific><toolspecific tool="pnml-tools.analysis" version="1"><recurrence>unload(k) = drill(k) + 3.7</recurrence><steadyState cycleTime="5.7" earliest="5.7" latest="5.7" slack="0" critical="true"/></toolspecific></transition>
      <arc id="a1" source="pallets" target="load"/>
      <arc id="a2" source="load" target="loaded"/>
      <arc id="a3" source="loaded" target="drill"/>
      <arc id="a4" source="drill" target="drilled"/>
      <arc id="a5" source="drilled" target="unload"/>
      <arc id="a6" source="unload" target="pallets"/>
      <arc id="a7" source="loader_free" target="load"/>
      <arc id="a8" source="load" target="loader_free"/>
      <arc id="a9" source="drill_free" target="drill"/>
      <arc id="a10" source="unload" target="drill_free"/>
    </page>
    <toolspecific tool="pnml-tools" version="1"><timeUnit>min</timeUnit></toolspecific>
    <toolspecific tool="pnml-tools.analysis" version="1"><summary cycleTime="5.7" throughput="10/57" cyclicity="1" digest="db717e7adba4980770e8bcad581c8c47"/><criticalCircuit time="5.7" tokens="1"><step from="drill" via="drilled"/><step from="unload" via="drill_free"/></criticalCircuit></toolspecific>
  </net>
</pnml>
